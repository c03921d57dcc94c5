"""What `explain` and `explain_site` give back."""

from dataclasses import dataclass, field, fields
from typing import Any

from valetopt.explanation.unspent import Unspent
from valetopt.explanation.uses import Use
from valetopt.explanation.worth import Worth
from valetopt.model.display import Displayed, frame_of, geoframe_of
from valetopt.model.limits import Origin
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted


@dataclass(frozen=True)
class Step:
    """A site where something is built, as one step of the building order.

    A figure is None if it was not priced. The figures are exact at an equilibrium, and estimates
    for live drivers. Where profit is sought, a saving or a loss is one of profit.

    In a programme, a step has all that the site gets in any stage, and the figures are over all
    stages. Only `construction` is before any discount.

    Attributes
    ----------
    id : str
        The site's id.
    added_piles : int
        What is built there.
    construction : float
        Its price.
    saving : float or None
        The fall in all costs but construction, when it follows the steps before it.
    total_cost, profit : float or None
        What the network then costs; or, where profit is sought, what it earns.
    loss_without : float or None
        The rise in all costs but construction if the plan lacks this site alone. It is infinite if
        the demand can then not be served.
    needed_for : tuple of str
        The limits that the plan would break without it.
    stage : str or None
        In a programme, the first stage that builds there.
    worth : Worth or None
        Where profit is sought, the parts of `loss_without`.
    """

    id: str
    added_piles: int
    construction: float
    saving: float | None
    total_cost: float | None
    loss_without: float | None
    needed_for: tuple[str, ...]
    stage: str | None = None
    profit: float | None = None
    worth: Worth | None = None

    @property
    def objective(self) -> float | None:
        """What a solve makes least, once this step is built."""
        return self.total_cost if self.profit is None else -self.profit


@dataclass(frozen=True)
class Relief:
    """What a little more room at a limit that binds would save.

    Attributes
    ----------
    limit : str
        The limit that was eased.
    plan : Plan
        The best plan found then.
    saving : float
        The fall in total cost, or the rise in profit where that is sought, from the best plan found
        without that room. It is zero if the two plans' intervals meet.
    """

    limit: str
    saving: float
    plan: Plan
    ends: tuple[tuple[Use, float], ...] = field(repr=False)


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """What the sites and the limits of a plan are worth.

    Attributes
    ----------
    plan : Plan
        The plan that is explained.
    steps : tuple of Step
        Its sites in building order. After those `needed`, each is the best next use of money. Those
        of a programme go by the stage that first builds there.
    needed : int
        How many of the first steps it takes to serve the demand.
    compared : bool
        Whether every site left was compared at each step, and not only the likeliest.
    reliefs : tuple of Relief
        One for each limit that was eased.
    better : Plan or None
        A better plan, if the searches met one.
    unfinished : bool
        Whether the time limit cut the pricing of the steps short, so that some lack figures.

    Methods
    -------
    table
    to_frame
    to_geoframe
    """

    plan: Plan
    steps: tuple[Step, ...]
    needed: int
    compared: bool
    reliefs: tuple[Relief, ...]
    better: Plan | None
    unspent: Unspent | None = field(repr=False)
    unfinished: bool = False

    def __repr__(self) -> str:
        return f"<Explanation: {counted(len(self.steps), 'step')} to {self.plan!r}>"

    def to_frame(self) -> Any:
        """Return `table` as a pandas DataFrame."""
        return frame_of(self)

    def to_geoframe(self) -> Any:
        """Return `table` with each site's point, as `Plan.to_geoframe` does."""
        return geoframe_of(self)

    def table(self) -> dict[str, list[Any]]:
        """Return the steps as a dict of columns."""
        columns = {f.name: [getattr(step, f.name) for step in self.steps] for f in fields(Step)}
        columns["needed_for"] = ["; ".join(limits) for limits in columns["needed_for"]]
        if not self.plan.stages:
            del columns["stage"]
        worths = columns.pop("worth")
        del columns["total_cost" if self.plan.seeks_profit else "profit"]
        for part in fields(Worth) if self.plan.seeks_profit else ():
            columns[part.name] = [worth and getattr(worth, part.name) for worth in worths]
        return {"step": list(range(1, len(self.steps) + 1)), **columns}


@dataclass(frozen=True)
class SiteExplanation:
    """What follows from deciding one site the other way.

    Where profit is sought, a rise in cost is a fall in profit.

    Attributes
    ----------
    id : str
        The site's id.
    built : bool
        Whether the plan builds there.
    piles : int
        The piles that the site has instead.
    change_alone : float or None
        The rise in total cost with no other change, or infinity if the demand cannot be served. It
        is exact at an equilibrium, and an estimate for live drivers. In a programme it is over all
        stages, and piles that are added are built in the last.
    plan : Plan or None
        The best plan found with the other sites free to change.
    change : float or None
        How much more that costs than the best found as the problem stands. For live drivers it is
        zero if it is within the noise.
    failure : str or None
        Why there is no such plan, where there is none.
    better : Plan or None
        A better plan for the problem as it stands, if the searches met one.
    worth : Worth or None
        Where profit is sought, what those piles bring, or would bring, with no other change.
    """

    id: str
    built: bool
    piles: int
    change_alone: float | None
    plan: Plan | None
    change: float | None
    failure: str | None
    better: Plan | None
    barred_by: tuple[Origin, ...] = field(repr=False)
    worth: Worth | None = None

"""What a study found, in sentences."""

import math
from collections import Counter
from itertools import pairwise

from valetopt.behaviour import is_cheaper
from valetopt.facts import future_facts, noise, words
from valetopt.facts.proof_facts import proof
from valetopt.facts.study_tables import STRATEGY_NAMES, Study, number, tables
from valetopt.facts.text_table import Paragraph
from valetopt.model.figures import half_of
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.studies import Futures, Phasing, PhasingRow, Seeds, Sweep

_TIE = 1e-6  # of the cost: a smaller difference is the dispatch's rounding
_PRICES = "valet_fee", "choice.price", "tariff"  # how the keys end that an owner sets for profit
_UNPROVED = "Costs are estimates from simulated days, and no plan is proved the best."


def brief(study: Study, name: str | None = None) -> list[Paragraph]:
    """Return all that `valetopt study` prints. The finding follows the problem's `name`, if any."""
    lead = [unfinished(study), f"{name}: {finding(study)}" if name else finding(study)]
    headed: list[Paragraph] = [[f"{heading}:", cells] for heading, cells in tables(study).items()]
    return [lead, *headed, failures(study)]


def failures(study: Study) -> list[str]:
    """Return a sentence for each row without a plan, which says why."""
    if isinstance(study, Futures):
        return future_facts.failures(study)
    return [
        f"{study.key} = {number(row.value)}"
        + (f", {STRATEGY_NAMES[row.strategy].lower()}" if isinstance(row, PhasingRow) else "")
        + f". {row.failure}"
        for row in study.rows
        if row.failure
    ]


def unfinished(study: Study) -> str | None:
    """Return the notice that comes before the finding of a study with unfinished solves."""
    if not (count := sum(row.unfinished for row in study.rows)):
        return None
    rows = counted(len(study.rows), "row")
    return (
        f"Unfinished: the search was stopped early in {count:,} of {rows}, where notably cheaper "
        "plans are likely, so differences between rows may not be real. "
        "Run the study again with a longer limit, or with none."
    )


def finding(study: Study) -> str:
    """Return the study's answer in a few sentences."""
    if isinstance(study, Futures):
        return future_facts.finding(study)
    if all(row.failure for row in study.rows):
        return f"No feasible plan was found for any value of {study.key}."
    if isinstance(study, Phasing):
        return _phasing_finding(study)
    if isinstance(study, Seeds):
        return _seeds_finding(study)
    return _sweep_finding(study)


def _sweep_finding(study: Sweep) -> str:
    results = {row.value: row.result for row in study.rows if row.result}
    plans = {value: results[value].plan for value in sorted(results)}
    first, said = plans[min(plans)], []
    opening = "With the chargers kept, the" if study.fixed else "The"
    if first.seeks_profit or (first.profit is not None and study.key.endswith(_PRICES)):
        said.append(f"{opening} {_most_profit(study.key, plans)}")
    else:
        ends = (
            f"{words.short_money(plans[value].cost.total)} at {study.key} = {number(value)}"
            for value in sorted({min(plans), max(plans)})
        )
        said.append(f"{opening} total cost is {', and '.join(ends)}.")
        pairs = list(pairwise(plans.values())) if first.is_live else []
        if close := sum(not (is_cheaper(a, b) or is_cheaper(b, a)) for a, b in pairs):
            steps = counted(len(pairs), "step")
            said.append(f"The change is within the noise at {close} of {steps} between values.")
    gaps = [result.gap for result in results.values() if result.gap is not None]
    if len(gaps) == len(results):
        rival = "dispatch for these chargers" if study.fixed else "plan"
        said.append(
            f"Every row is proved within {words.gap_percent(max(gaps))} of the best {rival}."
        )
    return " ".join(said + [_UNPROVED] * first.is_live)


def _most_profit(key: str, plans: dict[float, Plan]) -> str:
    """Name the value with the most profit, and those that cannot be told from it."""
    profit = {value: plan.profit or 0 for value, plan in plans.items()}
    within = {value: half_of(plan.profit_interval) for value, plan in plans.items()}
    best = max(profit, key=profit.__getitem__)
    text = (
        f"profit is highest at {key} = {number(best)}: {noise.money(profit[best], within[best])}."
    )
    least = profit[best] - within[best] - _TIE * abs(profit[best])
    if close := [number(v) for v in plans if v != best and profit[v] + within[v] >= least]:
        tie = "the difference is within the noise" if plans[best].is_live else "it is the same"
        text += f" At {words.listed(close, 8)} {tie}."
    elif key.endswith(_PRICES) and len(plans) > 1 and best == max(plans):
        text += " That is the highest value tried, so a higher one may earn more."
    if not plans[best].seeks_profit:
        text += " Each row's plan was chosen for the least total cost, not for profit."
    return text


def _seeds_finding(study: Seeds) -> str:
    best, runs, plan = study.best, counted(len(study.rows), "run"), study.best.plan
    figure, interval = f"a total cost of {words.money(plan.cost.total)}", plan.cost_interval
    if plan.seeks_profit:
        figure, interval = f"a profit of {words.money(plan.profit)}", plan.profit_interval
    text = f"The best of {runs} is seed {best.run.seed}, at {figure}"
    if not interval:
        return f"{text}. {proof(best)}"
    low, high = map(words.money, interval)
    text += f" ({low} to {high}), on days that had no part in choosing it."
    others = [row.result.plan for row in study.rows if row.result and row.value != best.run.seed]
    if close := sum(not is_cheaper(plan, other) for other in others):
        text += f" Its lead over {counted(close, 'other run')} is within the noise."
    return f"{text} {_UNPROVED}"


def _slack(row: PhasingRow, rate: float) -> float:
    """Return by how much the net future value could move if the row's solves were finished."""
    return sum(
        math.inf if each.lower_bound is None else weight * (each.plan.cost.total - each.lower_bound)
        for weight, each in ((1 + rate, row.period1), (1, row.period2))
        if each and each.run.unfinished
    )


def _lead(row: PhasingRow, other: PhasingRow, slack: float) -> float:
    """Return by how much a strategy beats another, or zero if that is within noise and `slack`."""
    if row.nfv is None:
        return 0
    if other.nfv is None:  # an unfinished study may just have missed the other's plan
        return 0 if slack and other.failure and not other.failure.proved else math.inf
    if row.nfv_interval and other.nfv_interval:
        slack += (row.nfv_interval[1] - row.nfv) + (other.nfv - other.nfv_interval[0])
    return other.nfv - row.nfv if row.nfv + slack < other.nfv - _TIE * abs(other.nfv) else 0


def _phasing_finding(study: Phasing) -> str:
    verdicts, savings = Counter[str](), []
    is_live = any(row.nfv_interval for row in study.rows)
    for expand, build, joint in zip(*(study.rows[at::3] for at in range(3)), strict=True):
        # A better plan for one period can make the other dearer, so either row may move either way.
        slack = _slack(expand, study.rate) + _slack(build, study.rate)
        if _lead(expand, build, slack):
            verdicts["later"] += 1
        elif _lead(build, expand, slack):
            verdicts["now"] += 1
        elif expand.unfinished or build.unfinished:
            verdicts["unfinished"] += 1
        elif is_live and not (expand.failure and build.failure):
            verdicts["noise"] += 1
        leads = (_lead(joint, other, _slack(other, study.rate)) for other in (expand, build))
        if 0 < (saving := min(leads)) < math.inf:
            savings.append(saving)
    futures, rate = len(study.rows) // 3, f"At a rate of {words.share(study.rate)}"
    doubt = "unfinished solves could explain the difference"
    if verdicts["unfinished"] == futures:
        text = f"{rate}, it is not known whether to expand later or to build now: {doubt}."
    else:
        text = (
            f"{rate}, expanding later beats building now in {verdicts['later']} of "
            f"{counted(futures, 'future')}, and loses in {verdicts['now']}."
        )
        if verdicts["unfinished"]:
            text += f" In {verdicts['unfinished']} it is not known, as {doubt}."
    if verdicts["noise"]:
        text += f" In {verdicts['noise']} the difference is within the noise."
    if savings:
        text += (
            f" Choosing both periods together saves up to {words.short_money(max(savings))} more."
        )
    return f"{text} {_UNPROVED}" if is_live else text

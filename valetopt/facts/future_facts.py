"""What is said of a programme in other futures."""

import math
from collections import Counter

from valetopt.facts import noise, words
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import TextTable, side_by_side
from valetopt.io.plan.results import tables_problem
from valetopt.model.plurals import counted
from valetopt.model.result import Result
from valetopt.studies import FutureRow, Futures

FUTURES, SITES = "Other futures", "The first sites"
LEGENDS = {
    FUTURES: "Uptake scales the cars of the last stage; those of the first are known. As planned, "
    "nothing is changed. Adapted, the first sites are built and the rest is fitted to the future. "
    "Having known, all is planned anew, within the same money. Chargers and those who give up are "
    "of the last stage.",
    SITES: "A site's worth is what would be lost with nothing built there, after its own cost, in "
    "the adapted programme. Of two sites that stand in for each other, only the weaker is marked.",
}
_VERDICTS = {
    "yes": "yes",
    "needed": "needed for a limit",
    "unclear": "too close to call",
    "no": "no",
    "unpriced": "not priced in time",
}


def label(row: FutureRow) -> str:
    """Return a future's name, such as "40% lower"."""
    side = "lower" if row.value < 1 else "higher"
    return "As expected" if row.value == 1 else f"{100 * abs(row.value - 1):.4g}% {side}"


def finding(study: Futures) -> str:
    said = [_of_future(study, row) for row in study.rows if row.value != 1]
    (expected,) = (row for row in study.rows if row.value == 1)
    if luck := _regret(study, expected.kept, expected.known):
        said.append(
            f"Searching further gains {luck} even with the expected uptake, so about that much of "
            "these sums is not due to uptake."
        )
    return " ".join([*said, _of_sites(study)])


def failures(study: Futures) -> list[str]:
    return [f"Uptake {label(row)}: {row.failure.cause}" for row in study.rows if row.failure]


def tables(study: Futures) -> dict[str, TextTable]:
    """Return the study's tables by their headings."""
    found = {FUTURES: side_by_side("Uptake", [(label(r), _cells(study, r)) for r in study.rows])}
    return found | ({SITES: _site_table(study)} if study.sites else {})


def _noun(study: Futures) -> str:
    return "programme" if study.until else "plan"


def _margin(result: Result, other: Result) -> float:
    return math.hypot(result.plan.noise, other.plan.noise)


def _regret(study: Futures, result: Result | None, known: Result | None) -> str | None:
    """Return a regret as money, or None if there is none beyond the noise."""
    if not (result and known):
        return None
    regret, within = result.plan.objective - known.plan.objective, _margin(result, known)
    if regret <= within + 1e-6 * abs(known.plan.objective):  # the rest is the dispatch's rounding
        return None
    return noise.money(regret, within, tables_problem(study.plan).costs.currency)


def _of_future(study: Futures, row: FutureRow) -> str:
    opening, noun = f"With uptake {label(row)},", _noun(study)
    more, verb = ("less", "earns") if study.plan.seeks_profit else ("more", "costs")
    change = f"Changing course after {study.until}" if study.until else "Adding to it"
    kept, adapted = (_regret(study, each, row.known) for each in (row.kept, row.adapted))
    nothing = "no more than the noise" if study.plan.is_live else "nothing"
    if not row.known:
        return f"{opening} neither this {noun} nor any other that was found can serve the cars."
    if not row.kept:
        text = f"{opening} the {noun} cannot serve the cars."
        if not row.adapted:
            return f"{text} No way was found to mend it, although another {noun} can."
        return f"{text} {change} mends that, and loses {adapted or nothing} against having known."
    if not kept:
        return f"{opening} having known would have gained {nothing}."
    text = f"{opening} the {noun} {verb} {kept} {more} than one made for that future."
    if _regret(study, row.kept, row.adapted):
        text += f" {change} cuts that to {adapted or nothing}."
    return text


def _of_sites(study: Futures) -> str:
    when = f" up to {study.until}" if study.until else ""
    if not study.sites:
        return f"The {_noun(study)} builds nothing{when}."
    count, planned = (
        Counter[str](s.verdict for s in study.sites),
        [r for r in study.rows if r.adapted],
    )
    every = "every future" + " that has a plan" * (len(planned) < len(study.rows))
    parts = [f"{count['yes']:,} {_be(count['yes'])} worth building in {every}"]
    for verdict, text in (
        ("no", "not"),
        ("needed", "needed only for a target or a limit"),
        ("unclear", "too close to call"),
        ("unpriced", "left unpriced for lack of time"),
    ):
        parts += [f"{count[verdict]:,} {_be(count[verdict])} {text}"] * (count[verdict] > 0)
    return f"Of the {counted(len(study.sites), 'site')} built{when}, {words.listed(parts)}."


def _be(count: int) -> str:
    return "is" if count == 1 else "are"


def _cells(study: Futures, row: FutureRow) -> dict[str, str]:
    """Return one future's column, by the labels of its rows."""
    cells, seeks_profit = dict[str, str](), study.plan.seeks_profit
    someone_gives_up = any(r.kept and r.kept.plan.given_up_share for r in study.rows)
    courses = {"As planned": row.kept, "Adapted": row.adapted, "Having known": row.known}
    for name, result in courses.items():
        plan = result.plan if result else None
        total = plan and noise.money(plan.objective * (-1 if seeks_profit else 1), plan.noise)
        cells[f"{name}: {'profit' if seeks_profit else 'total cost'}"] = total or "cannot serve"
        if name != "Having known":
            lost = "-"
            if result and row.known:
                regret = result.plan.objective - row.known.plan.objective
                lost = noise.money(regret, _margin(result, row.known)) if regret else "0"
            cells[f"{name}: lost by not knowing"] = lost
        cells[f"{name}: chargers"] = words.count(plan.summary.piles if plan else None)
        if someone_gives_up:
            cells[f"{name}: give up"] = words.share(plan.given_up_share if plan else None)
    return cells


def _site_table(study: Futures) -> TextTable:
    def worth(amount: float, within: float) -> str:
        if math.isfinite(amount):
            return noise.money(amount, within)
        return "-" if math.isnan(amount) else "essential"

    names, staged = site_names(tables_problem(study.plan)), study.until is not None
    header = ["Site", *["Built in"] * staged, "In every future", "Chargers"]
    rows = [
        [
            names[site.site],
            *[site.stage or ""] * staged,
            _VERDICTS[site.verdict],
            f"{site.piles:,}",
            *map(worth, site.worth, site.margin),
        ]
        for site in study.sites
    ]
    worths = [f"Worth, {label(row).lower()}" for row in study.rows]
    return TextTable(header + worths, rows, range(len(header) - 1))

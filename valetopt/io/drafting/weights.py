"""Guesses which column of the zones shares out the demand, and what it counts."""

import re

from valetopt.io.survey import Survey
from valetopt.io.tables.cells import fold, words_of
from valetopt.io.tables.guessing import Guess, numbers

# What a column may count, from the nearest to charging: by the start of its name, or by any word.
KINDS = {
    "weight": ("weight(?!ed[xy]$)|demand(?!zone|node|point|area)", ""),
    "evs": (r"(num|n|total|registered)?(b?evs|b?ev(count|\d|$)|electric(cars|vehicles))", ""),
    "cars": ("(total|all)?(cars|vehicles)", ""),
    "trips": ("trips", ""),
    "people": (
        r"pop(ulation)?(\d|$|tot)|tot(al)?pop|resident(?!ial)|inhabitant|people|einwohner"
        r"|residencetypetotal|allages|(b0100[13]001|dp050001|s0101c01001)e$|p1001n$|p0010*1$",
        "pop|population|residents|persons|people|inhabitants|einwohner|bev(ö|oe)lkerung|inwoners"
        "|inw|ewz|habitant(e?s)|poblaci[oó]n|popolazione|befolkning",
    ),
    "households": (
        "household(?!s?income)",
        "households|dwellings|haushalte|huishoudens|m[ée]nages",
    ),
}
NOT_A_COUNT = {"density", "dens", "dichte", "pct", "percent", "percentage", "share", "ratio"}
NOT_A_COUNT |= {"mean", "average", "avg", "median", "change", "growth", "margin", "moe", "size"}
NOT_A_COUNT |= {"rank", "decile", "quintile", "index", "id", "code", "km2", "sqkm", "hectares"}
NOT_A_COUNT |= {"lon", "lat", "longitude", "latitude", "easting", "northing"}
NOT_A_PART = {"all", "usual", "residents", "persons"}

_AGES = re.compile(r"(?<!\d)\d\d?(\W?\+|_?(plus|up|p$)|(_|-|_?to_?)\d\d?(?!\d))|(under|over)_?\d")
_RATE = re.compile(r"%|(?<![a-z])per(?![a-z])(?!.?(hr?\b|hour|day|week|month|year))")
# Without their spaces, "EV stations", "EVSE" and "car spaces" begin as "EVs" and "cars" do.
_NO_PLURAL = re.compile(r"(?i:ev|car)([\W_]+[sS]|S(?=[a-z]))(?!(?i:tock))|(?i:evse(?!st)|carshar)")
_CENSUS_TOTAL = re.compile(r"!!total:?$|: (total|all\b)|^(observation|obs_value|total)$")
_OTHER_NUMBERS = re.compile(r"date|year|time|fid$|objectid|shape|area|^a(land|water)|lon|lat|^[xy]")


def _described(survey: Survey, name: str) -> str:
    """Return what a second header says of a column, or else its name."""
    labels = dict(zip(survey.header, survey.table.labels if survey.table else (), strict=False))
    return labels.get(name) or name


def _is_count(survey: Survey, name: str) -> bool:
    text = f"{name} {_described(survey, name)}"
    return words_of(text).isdisjoint(NOT_A_COUNT) and not _RATE.search(text.casefold())


def kind_of(survey: Survey, name: str) -> str | None:
    """Return what a column counts by its name: a key of `KINDS`, "total", or None."""
    if not _is_count(survey, name):
        return None
    texts = name, _described(survey, name)
    for kind, (start, word) in KINDS.items():
        for text in (_NO_PLURAL.sub("other", t) if kind in ("evs", "cars") else t for t in texts):
            if re.match(start, fold(text)) or any(re.fullmatch(word, w) for w in words_of(text)):
                return kind
    return "total" if any(_CENSUS_TOTAL.search(text.casefold()) for text in texts) else None


def guess_weight(survey: Survey) -> Guess | None:
    """Return the count that is nearest to charging: a total before a part, and the latest year."""

    def merit(name: str) -> tuple[int, int, int] | None:
        if (kind := kind_of(survey, name)) is None:
            return None
        years = [int(year) for year in re.findall(r"(?<!\d)(?:(?:19|20)\d\d|\d\d$)", name)]
        words = words_of(_described(survey, name)) - NOT_A_PART
        parts = {word for word in words if word.isalpha() and not word.startswith("tot")}
        is_age = bool(_AGES.search(name.casefold()))
        return -[*KINDS, "total"].index(kind), -len(parts) - 2 * is_age, max(years, default=0)

    return survey.guess(merit, numbers(0))


def other_counts(survey: Survey) -> list[str]:
    """Return the columns that could be weights, whatever they are called."""

    def merit(name: str) -> bool:
        is_other = name.startswith("geometry ") or _OTHER_NUMBERS.search(fold(name))
        return bool(name) and not is_other and _is_count(survey, name)

    found = survey.guess(merit, numbers(0))
    return [found.name, *found.rivals] if found else []

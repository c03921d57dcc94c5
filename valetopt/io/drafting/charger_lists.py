"""Guesses the columns of a list of chargers that is no known register."""

import re
from functools import partial

from valetopt.io.drafting import columns
from valetopt.io.drafting.document import Section
from valetopt.io.faults import listing
from valetopt.io.registers.posts import AC_KW, DC_KW, MOST_PILES, power
from valetopt.io.registers.rules import TYPE_NAMES, likely_kw, why_left_out
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import TRUTH, fold, words_of
from valetopt.io.tables.guessing import Fit, mostly, numbers

TYPE_WORDS = {
    "slow": {"slow", "ac", "l2", "level2"},
    "fast": {"fast", "rapid", "ultrarapid", "dc", "dcfc"},
}
SPEED_WORDS = {"ultra", "level", "2", "3"}  # that may go with those
STATED_KW = re.compile(r"\d *kw\b", re.IGNORECASE)
OF_THE_STATION = re.compile("total|gesamt|grid|anschluss|raccord|aansluit")
# What the folded name of each column has in it, and what its cells must mostly be.
COLUMNS: dict[str, tuple[str, Fit]] = {
    "id": ("^(station|site|location)(id|code)$", mostly(bool)),
    "name": (
        "^(station|site|location)(name)?$|^(nom|nombre|naam)(de|du)?(station|site|borne|lieu)?$"
        "|^(standort)?bezeichnung$|^title$",
        mostly(lambda cell: re.search(r"[^\W\d]", cell) and not cell.startswith("POINT")),
    ),
    "address": ("^(street)?(ad+res+e?|direcci[oó]n|adreça|indirizzo)$|^street$", mostly(bool)),
    "owner": (
        "owner(name)?$|operat(or|eur)(name)?$|operador|betreiber$|exploitant$|^(network|cpo)$",
        mostly(lambda cell: re.search(r"[^\W\d]{2}", cell)),
    ),
    "kw": (
        "kw(?!h)|^(?!.*(supply$|volt|amps|factor|price|cost|kwh))"
        ".*(power|leistung|puissance|vermogen|pot[eèê]n[cz]i?a|effekt)",
        mostly(lambda cell: power({"kw": cell}, "kw") > 0),
    ),
    "type": (
        TYPE_NAMES,
        mostly(lambda cell: likely_kw(cell) > 0 or fold(cell) in TYPE_WORDS),
    ),
}
COUNT_WORDS = {"count", "num", "number", "quantity", "qty", "capacity", "points", "connectors"}
COUNT_WORDS |= {"sockets", "outlets", "bays", "stalls", "evses", "anzahl", "aantal", "nombre", "nb"}
COUNT_WORDS |= {"laadpunten", "bornes", "prises", "puntos"}
FILLER_WORDS = {"of", "de", "no", "total", "charge", "charging", "ev", "pdc"}
BUILT_WORDS = {"existing", "installed", "current", "total"}
OTHER_WORDS = {"max", "maximum", "maximal", "min", "minimum", "new", "future", "progress", "id"}
# The columns that may say whether a charger is open to all, by a word or by yes and no.
STATE = re.compile(
    "status|statu?t|estado|[eé]tat|ac+[eèé]s|zugang|toegang|betriebsart|usage|availab|publi|priv"
    "|ffentlich|nutzung|^(type|typ|use)$"
)
YES_IF_OPEN = re.compile("^(is)?(publi|.ffentlich|(live|active|operational|inservice|inbetrieb)$)")
OPEN_VALUES = {"open", "operational", "active", "available", "inservice", "inoperation", "e"}
OPEN_VALUES |= {"public", "yes"}
IN_USE = re.compile("^(public|charging|occupied|in use|busy|reserved|unknown)", re.IGNORECASE)


def draft_list(section: Section, mapping: Section, survey: Survey) -> None:
    """Draft the list's columns in `mapping`, and the rows that it leaves out in `section`."""
    _draft_piles(mapping, survey)
    _draft_columns(mapping, survey)
    _draft_filters(section, survey)


def _draft_columns(mapping: Section, survey: Survey) -> None:
    if not survey.has("x_km"):
        columns.draft_coordinates(mapping, survey)
    for key, (pattern, fits) in COLUMNS.items():
        guess = survey.guess(partial(_merit, pattern), fits)
        if key == "kw" and guess is None:  # as in "Rapid (50 kW)"
            guess = survey.guess(partial(_merit, TYPE_NAMES), mostly(STATED_KW.search))
        if guess is None or fold(guess.name) == key or (survey.has(key) and key != "type"):
            continue
        # Some lists call 22 kW "fast", so that word must not overrule a stated power.
        has_power = survey.has("kw") or "kw" in mapping.values
        if key == "type" and has_power and "fast" in map(fold, survey.cells[guess.at]):
            continue
        piles = mapping.values.get("piles", "")
        is_shared = key == "kw" and OF_THE_STATION.search(fold(guess.name))
        if is_shared and isinstance(piles, str):
            mapping.assume("station_kw", guess.name, "its piles share it; else call this key kw")
        elif not (is_shared and isinstance(piles, dict)):
            mapping.assume(key, guess.name, "from its name and its values", guess.rivals)


def _merit(pattern: str, name: str) -> tuple[bool, int] | None:
    """Rank the names that match: that of one pile before a total, and then the shortest."""
    return ("total" not in fold(name), -len(name)) if re.search(pattern, fold(name)) else None


def _draft_piles(mapping: Section, survey: Survey) -> None:
    plain = COUNT_WORDS.union(*TYPE_WORDS.values())
    named = set(columns.pile_counts(survey))

    def merit(name: str) -> tuple[bool, bool] | None:
        words = words_of(name) - FILLER_WORDS
        is_count = name in named or (words & plain and words <= plain | BUILT_WORDS | SPEED_WORDS)
        if not is_count or words & OTHER_WORDS or why_left_out(name):
            return None
        return bool(words_of(name) & BUILT_WORDS), name in named

    guess = survey.guess(merit, numbers(0, MOST_PILES, whole=True))
    counts = [guess.name, *guess.rivals] if guess else []
    if typed := _counts_by_type(counts):
        mapping.assume("piles", typed, "from their names")
    elif survey.has("piles") or survey.has("existing_piles"):
        return
    elif guess:
        mapping.assume("piles", guess.name, "how many cars can charge at once", guess.rivals)
    else:
        mapping.assume("piles", 1, "no count was found, so each row is one pile")
        if evse := survey.guess(partial(_merit, "^evse(u?id)?$"), mostly(bool)):
            mapping.assume("pile_id", evse.name, "the plugs of one EVSE serve one car at a time")


def _counts_by_type(counts: list[str]) -> dict[str, str | list[str]]:
    """Return the columns that count the piles of each type, or nothing unless both have some.

    Columns are added up only if each names another speed. Beside "rapid", "fast" is 7 to 22 kW.
    """
    british = any("rapid" in fold(name) for name in counts)
    speeds = dict[str, dict[frozenset[str], str]](slow={}, fast={})
    for name in counts:
        words, kw = words_of(name), likely_kw(name)
        is_fast = kw == DC_KW or ("fast" in words and not british and kw != AC_KW)
        if is_fast or kw == AC_KW or "fast" in words:
            speed = frozenset(words & SPEED_WORDS.union(*TYPE_WORDS.values()))
            speeds["fast" if is_fast else "slow"].setdefault(speed, name)
    found = {kind: sorted(names.values()) for kind, names in speeds.items()}
    return {k: v if v[1:] else v[0] for k, v in found.items()} if all(found.values()) else {}


def _draft_filters(section: Section, survey: Survey) -> None:
    """Draft a filter for each column that shows some chargers to be private or not in service."""
    for name, cells in zip(survey.header, survey.cells, strict=True):
        if not (STATE.search(fold(name)) or YES_IF_OPEN.search(fold(name))):
            continue
        values = set(cells) - {""}
        closed = {value for value in values if why_left_out(value)}
        if why_left_out(name) or YES_IF_OPEN.search(fold(name)):
            closed |= {v for v in values if TRUTH.get(v.casefold()) is bool(why_left_out(name))}
        is_state = words_of(name) & {"status", "access"}
        if is_state and any(fold(value) in OPEN_VALUES for value in values):
            closed |= {v for v in values if fold(v) not in OPEN_VALUES and not IN_USE.search(v)}
        if closed and closed != set(cells):
            kept = [*sorted(values - closed), ""]
            section.keep_only(name, kept, f"this leaves out {listing(sorted(closed))}")

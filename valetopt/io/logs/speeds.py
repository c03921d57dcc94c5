"""Tells the fast charges of a log from the slow ones."""

import re
from collections.abc import Sequence

import numpy as np

from valetopt.io.faults import quote
from valetopt.io.logs.chargers import CHARGERS, by_charger, find_charger
from valetopt.io.registers.posts import LEAST_DC_KW
from valetopt.io.registers.rules import TYPE_NAMES
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import Cell, fold, words_of
from valetopt.model.checks import Floats, Mask

LONGEST_FAST_MINUTES = 90
USUAL_AC_KW = 11.5  # few cars take more from a slow pile
MOST_LABELS = 12  # a column with more is one of ids, not of plugs
FAST = re.compile(r"dc(fc|fast.*|\d*)|.*(ccs|chademo|combo|rapid|level3).*")
SLOW = re.compile(r"ac\d*|l[12]|slow|.*(type[12]|level[12]|j1772|schuko).*")
# Grand Rapids is no rapid charger, and Washington DC is no direct current.
NOT_PLUGS = {"city", "town", "county", "state", "province", "region", "country", "district"}
NOT_PLUGS |= {"address", "street", "driver", "user", "customer", "org", "owner", "operator"}


def find_fast(survey: Survey, kept: Mask, stay: Floats, kw: Floats, remarks: list[str]) -> Mask:
    """Return which charges are fast: by their plug, else their power, else their stay."""
    by_power, short = bool((kw[kept] > 0).any()), stay <= LONGEST_FAST_MINUTES
    fast = np.where(np.isnan(kw) | (not by_power), short, kw >= LEAST_DC_KW)
    column, single = find_charger(survey), find_charger(survey, CHARGERS)
    for rows in by_charger(survey, column, np.flatnonzero(kept).tolist()):
        is_single = bool(single and survey.cells[single.at][rows[0]])
        if by_power:
            fast[rows] = _fast_among(fast[rows], short[rows], kw[rows], is_single)
        else:
            fast[rows] = fast[rows].mean() > 0.5
    evidence = f"the {'power' if by_power else 'length'} of the charges"
    evidence += f" at each {quote(column.name)}" if column else ""
    if plugs := survey.guess(_plug_merit, _are_plugs):
        cells = survey.cells[plugs.at]
        british = any("rapid" in fold(cell) for cell in set(cells))  # "fast" is then 7 to 22 kW
        kinds = {cell: _named_kind(fold(cell), british) for cell in set(cells)}
        stated = np.array([kinds[cell] for cell in cells], np.float64)
        fast, evidence = np.where(np.isnan(stated), fast, stated > 0), str(plugs)
    remarks.append(f"slow and fast are told apart by {evidence}")
    return fast


def _plug_merit(name: str) -> tuple[bool] | None:
    """Rank a column that is named for plugs first. One of addresses or of people is never taken."""
    is_named = bool(re.search(TYPE_NAMES, fold(name)))
    return (is_named,) if is_named or words_of(name).isdisjoint(NOT_PLUGS) else None


def _are_plugs(cells: Sequence[Cell]) -> bool:
    labels = set(map(fold, set(cells[:200]))) - {""}
    return 0 < len(labels) <= MOST_LABELS and None not in (_named_kind(x, False) for x in labels)


def _fast_among(strong: Mask, short: Mask, kw: Floats, is_single: bool) -> Mask:
    """Return which of the charges at one charger, or else at one station, are fast.

    A fast pile gives a full battery little, so a weak charge among `strong` ones is fast too. But
    where many weak charges are long as well, there is a slow pile beside it. Then a weak charge is
    fast only if it is short, and stronger than those.
    """
    if strong.mean() <= 0.1:
        return strong & (not is_single)
    slow = ~strong & ~short
    if slow.mean() <= (0.25 if is_single else 0.05) and (is_single or strong.mean() >= 0.5):
        return strong | short | is_single
    slow_kw = np.quantile(np.nan_to_num(kw[slow]), 0.95) if slow.any() else 0
    return strong | (short & (kw > max(USUAL_AC_KW, 1.1 * slow_kw)))


def _named_kind(label: str, british: bool) -> bool | None:
    """Return whether the label names fast charging, or None if it names neither kind."""
    if label == "fast":
        return not british
    return True if FAST.fullmatch(label) else False if SLOW.fullmatch(label) else None

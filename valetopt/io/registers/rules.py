"""The rules that hold for every register: what is fast, what is open to all, and what is a pile."""

import math
import re
from collections import Counter
from functools import lru_cache
from unicodedata import normalize

from valetopt.io.registers import posts
from valetopt.io.registers.posts import Piles

MOST_AC_KW = 46  # three phases of 63 A; a higher power is direct, whatever its register says
ONBOARD_KW = 22  # the most that a car's own charger takes of alternating current

# What the folded name of a column of plugs, currents or levels has in it.
TYPE_NAMES = "t[iy]p|level|niveau|curren|corr|courant|strom|conne|plug|speed|acdc|mode"

# The first pattern that is found decides, so a Type 2 Combo is direct. NACS carries either current.
_CURRENTS = {
    r"\b(v?dc|dcfc|brcc|ccs|combo|chademo|supercharger|hpc|(level|niveau|l) 3|mode 4)\b"
    r"|gleichstrom|\bcontinu": posts.DC_KW,
    r"\b(level|niveau|l) 1\b": posts.LEVEL_1_KW,
    r"\b(v?ac|[tj] 1772|(type?|t) [123]|(level|niveau|l) 2|mode [123]|phase|mennekes|schuko"
    r"|destination)\b|wechselstrom|\balterna": posts.AC_KW,
    # Britain's "fast" and Spain's "semi-rápida" are alternating current.
    r"\bsemi|\b(slow|lente?|lenta|normal|acceleree)": posts.AC_KW,
    r"rapid|schnell|\bsnel|\bultra": posts.DC_KW,
}
_REASONS = {
    r"customer|patron|\bguest|kunde|\bclient|klant": posts.CUSTOMERS,
    r"\b(not?|non|nicht|niet) (publi|offentlich|openbaar)": posts.PRIVATE,
    r"publi[ckq]|offentlich|openbaar": "",  # even on private land
    r"\bpriv|employee|\bstaff|tenant|\btaxi|\bfleet|residents only": posts.PRIVATE,
    r"planned|proposed|construction|in progress|pending|coming soon|not (yet|built|installed)"
    r"|geplant|planung|im bau|\bprojet|\bprevu|gepland|previst": posts.PLANNED,
    r"out ?of ?(service|order)|not? (in )?(service|operat|active)|inoperative|inactive|unavailable"
    r"|removed|decommission|closed|disused|broken|ausser betrieb|stillgelegt|hors service"
    r"|buiten|fuera de servicio": posts.OUT_OF_SERVICE,
}


@lru_cache(1024)
def _words(label: str) -> str:
    """Return a label's words and numbers in lower case, without accents."""
    bare = re.sub("[\u0300-\u036f]", "", normalize("NFKD", label.casefold()))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


@lru_cache(1024)
def likely_kw(label: str) -> float:
    """Return the usual kW of a plug, current or level such as "type2_combo", or NaN if unknown."""
    words = _words(label)
    return next((kw for sign, kw in _CURRENTS.items() if re.search(sign, words)), math.nan)


@lru_cache(1024)
def why_left_out(label: str) -> str:
    """Return why piles with this status or access do not count, or "" if they are open to all."""
    words = _words(label)
    return next((why for sign, why in _REASONS.items() if re.search(sign, words)), "")


def charging_kw(piles: Piles) -> float:
    """Return the power that decides the type of these piles. Alternating current is never fast."""
    if piles.likely_kw == posts.AC_KW and ONBOARD_KW < piles.kw <= MOST_AC_KW:
        return ONBOARD_KW
    return piles.kw if piles.kw > 0 else piles.likely_kw if piles.likely_kw > 0 else posts.AC_KW


def rated_kw(volts: float, amps: float, current: str) -> float:
    """Return the kW of a plug, whose voltage may be that between lines or that to neutral."""
    found = re.search(r"\b([23]) phase( split)?", _words(current))
    if found and found[2]:  # two legs of about 120 V
        return volts * amps * (2 if volts < 150 else 1) / 1000
    to_neutral = volts / math.sqrt(3) if found and volts >= 380 else volts
    return to_neutral * amps * (int(found[1]) if found else 1) / 1000


def at_once(plugs: list[Piles], cars: int | None, all_serve: bool = True) -> list[Piles]:
    """Return the piles of a station that has these plugs, and room for so many `cars` if known.

    The strongest plugs count first. Room that is left over goes to the plugs whose number is a
    guess, or else to the weakest if `all_serve`. With no `cars`, direct plugs of different
    standards are taken to hang on the same posts, which serve one car each.
    """
    plugs = sorted(plugs, key=lambda p: (bool(p.left_out), -charging_kw(p)))
    working = [at for at, plug in enumerate(plugs) if not plug.left_out] or [*range(len(plugs))]
    if cars is None:
        direct, leads = [at for at in working if plugs[at].likely_kw == posts.DC_KW], Counter[str]()
        for at in direct:
            leads[plugs[at].standard] += plugs[at].number
        most = max(leads, key=leads.__getitem__, default="")
        return [p for at, p in enumerate(plugs) if at not in direct or p.standard == most]
    numbers = []
    for plug in plugs:
        numbers.append(min(cars, plug.number))
        cars -= numbers[-1]
    growing = [at for at in working if plugs[at].guessed] or working[-1:] * all_serve
    for turn in range(cars if growing else 0):
        numbers[growing[turn % len(growing)]] += 1
    return [p._replace(number=n, guessed=False) for p, n in zip(plugs, numbers, strict=True) if n]

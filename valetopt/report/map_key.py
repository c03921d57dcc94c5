"""The map's colour scales, and the key that explains them."""

from typing import NamedTuple

import numpy as np

from valetopt.report.map_data import ENLARGED, EXISTING, NEW, MapData
from valetopt.report.style import INK, MUTED, SELF, VALET

TRIP_COLORS = ("#fde9a6", "#fbc162", "#f28a3c", "#d4472b", "#8c1723")
UTILIZATION_COLORS = ("#e4f5f0", "#9bd8c9", "#3fae9f", "#12766e", "#0a3f45")

_OUTLINE = f'fill="{UTILIZATION_COLORS[1]}" stroke="{INK}"'
_SHAPES = {
    NEW: f'<path d="M4 2h12v12H4z" {_OUTLINE}/>',
    ENLARGED: f'<path d="M3 8l3.500-6h7L17 8l-3.500 6h-7z" {_OUTLINE}/>',
    EXISTING: f'<path d="M10 2l7 12H3z" {_OUTLINE}/>',
}


class Scale(NamedTuple):
    colors: tuple[str, ...]
    low: float
    high: float


def trip_scale(data: MapData) -> Scale:
    """One for all periods. It ends short of the longest trips, which would wash out the rest."""
    trips = np.concatenate([period["trip"] for period in data.nodes.periods])
    low, high = np.nanquantile(trips, [0, 0.98]) if len(trips) else (0, 0)
    return Scale(TRIP_COLORS, float(np.floor(low)), float(np.floor(high) + 1))


def utilization_scale(data: MapData) -> Scale:
    values = np.concatenate([period["utilization"] for period in data.stations.periods])
    low = min(np.quantile(values, 0.05), 0.8) if len(values) else 0
    return Scale(UTILIZATION_COLORS, float(np.floor(10 * low) / 10), 1)


def key_html(data: MapData, trip: Scale, utilization: Scale) -> str:
    """Holds no text of the user's."""
    kinds = [_symbol(_SHAPES[k], k) for k in _SHAPES if k in data.stations.fixed["kind"]]
    unused = _symbol(f'<path d="M7 5l6 6m0-6l-6 6" stroke="{MUTED}"/>', "Unused site")
    flows = [
        _symbol(f'<path d="M1 8h18" stroke="{SELF}" stroke-width="2"/>', "Self-charging"),
        _symbol(
            f'<path d="M1 12q9-14 18 0" fill="none" stroke="{VALET}" stroke-width="2"/>', "Valet"
        ),
    ]
    groups = {
        "<b>Stations</b> sized by piles": _ramp(
            utilization, f"{'≤' if utilization.low else ''}{utilization.low:.0%}", "100% utilised"
        ),
        "<b>Demand</b> sized by cars": _ramp(
            trip, f"{trip.low:,.0f}", f"{trip.high:,.0f}+ min trip"
        ),
        "<b>Sites</b>": "".join([*kinds, unused]),
        "<b>Flows</b> as wide as their cars": "".join(flows),
    }
    parts = [f'<div>{title}<div class="row">{body}</div></div>' for title, body in groups.items()]
    if data.omissions:
        parts.append(f"<p>To stay quick, the map shows {', and '.join(data.omissions)}.</p>")
    return f'<div class="key">{"".join(parts)}</div>'


def _symbol(shape: str, label: str) -> str:
    return f'<span><svg width="20" height="16">{shape}</svg>{label}</span>'


def _ramp(scale: Scale, low: str, high: str) -> str:
    colors = f"background:linear-gradient(90deg,{','.join(scale.colors)})"
    return f'<span>{low}<i style="{colors}"></i>{high}</span>'

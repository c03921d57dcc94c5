"""Turns a rising function of utilisation into a monotone piecewise cubic, in few calls.

The range is cut into panels, on each of which a Chebyshev polynomial through a few samples matches
the function. The many knots that the cubic needs are read off those polynomials, at no further
call. Each panel has its own end knots, so a kink between two panels stays sharp.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from valetopt.model.checks import Floats

ERROR_MINUTES = 2e-7
ERROR_RELATIVE = 1e-9
NARROWEST = 1e-12  # a rise that no panel this narrow can follow is a jump
MOST_PANELS = 10_000
MOST_PIECES = 256  # of one panel

_DEGREE = 16
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_INSIDE = (_POINTS[1:-1] + 1) / 2


class ShapeError(Exception):
    """The function "falls", "jumps" or is "rough" between two (utilisation, wait) points."""

    def __init__(self, shape: str, left: tuple[float, float], right: tuple[float, float]) -> None:
        super().__init__(shape, left, right)
        self.shape, self.left, self.right = shape, left, right


def allowed_error(wait: Floats | float, utilization: float, scale: float) -> Floats | float:
    """For a wait that will be multiplied by `scale`. Near 1, utilisation itself is too coarse."""
    return ERROR_MINUTES / max(scale, 1) + wait * max(ERROR_RELATIVE, 1e-13 / (1 - utilization))


def tabulate(wait_at: Callable[[float], float], top: float, scale: float) -> Floats:
    """Knots (utilisation, wait, slope) from 0 to `top`, within `allowed_error` of `wait_at`."""
    # Waits grow like 1 / (1 - utilisation), so each first panel halves what is left.
    count = math.ceil(-math.log2(1 - top)) or 1
    edges = [1 - (1 - top) ** (k / count) for k in range(count)] + [top]
    ahead = [(edge, wait_at(edge)) for edge in edges][::-1]
    left, panels = ahead.pop(), list[Floats]()
    while ahead:
        right = ahead[-1]
        if len(panels) == MOST_PANELS:
            raise ShapeError("rough", left, right)
        knots = _panel(wait_at, left, right, scale)
        if isinstance(knots, tuple):
            if right[0] - left[0] < NARROWEST:
                raise ShapeError("jumps", left, right)
            ahead.append(knots)
        else:
            panels.append(knots)
            left = ahead.pop()
    knots = np.concatenate(panels)
    # Rounding may let the function fall a little, but many small falls are a real one.
    highest = np.maximum.accumulate(knots[:, 1])
    _check_rising(knots[:, 0], knots[:, 1], allowed_error(highest, top, scale) / 4)
    knots[knots[:, 1] < highest, 2] = 0
    knots[:, 1] = highest
    return _limited(knots)


def _check_rising(at: Floats, waits: Floats, slack: Floats | float) -> None:
    fallen = np.maximum.accumulate(waits) - waits > slack
    if fallen.any():
        low = int(fallen.argmax())
        high = int(waits[:low].argmax())
        raise ShapeError("falls", (at[high], waits[high]), (at[low], waits[low]))


def _panel(
    wait_at: Callable[[float], float],
    left: tuple[float, float],
    right: tuple[float, float],
    scale: float,
) -> Floats | tuple[float, float]:
    """The knots between two points, or else the point at which to split."""
    width, rise = right[0] - left[0], right[1] - left[1]
    error = float(allowed_error(left[1], right[0], scale))
    if abs(rise) <= error / 2:  # whatever rises between these ends stays this near their chord
        return np.array([(*left, rise / width), (*right, rise / width)])
    at = [left[0], *(left[0] + width * _INSIDE).tolist(), right[0]]
    waits = np.array([left[1], *map(wait_at, at[1:-1]), right[1]])
    _check_rising(np.array(at), waits, allowed_error(waits, right[0], scale))
    series = _TO_SERIES @ (waits - left[1])
    # The last terms understate what a kink leaves out, hence the wide margin.
    pieces = 4 if np.abs(series[-4:]).sum() <= error / 24 else MOST_PIECES + 1
    while pieces <= MOST_PIECES:
        to_waits, to_slopes = _readers(pieces)
        fine = left[1] + to_waits @ series
        knots = np.empty((pieces + 1, 3))
        knots[:, 0] = left[0] + np.arange(pieces + 1) * (width / pieces)
        knots[:, 1] = np.maximum.accumulate(np.minimum(fine[::4], right[1]))
        knots[:, 2] = to_slopes @ series * (2 / width)
        knots[0, :2], knots[-1, :2] = left, right
        off = _off(_limited(knots), fine) / (0.6 * error)
        if off <= 1:
            return knots
        pieces = 4 * math.ceil(pieces * off**0.25 * 1.1 / 4)
    return at[_DEGREE // 2], float(waits[_DEGREE // 2])


@cache
def _readers(pieces: int) -> tuple[Floats, Floats]:
    """From a series to its values at every quarter of a piece, and to its slopes at the knots."""
    at = np.linspace(-1, 1, 4 * pieces + 1)
    slopes = chebyshev.chebvander(at[::4], _DEGREE - 1) @ chebyshev.chebder(np.eye(_DEGREE + 1))
    return np.asarray(chebyshev.chebvander(at, _DEGREE), np.float64), slopes


def _limited(knots: Floats) -> Floats:
    """A cubic is monotone if each end's slope is from 0 to three times that of its chord."""
    steps = knots[1:] - knots[:-1]
    most = np.full(len(knots) + 1, np.inf)
    np.divide(3 * steps[:, 1], steps[:, 0], out=most[1:-1], where=steps[:, 0] > 0)
    knots[:, 2] = np.maximum(np.minimum(knots[:, 2], np.minimum(most[:-1], most[1:])), 0)
    return knots


def _off(knots: Floats, fine: Floats) -> float:
    """How far evenly spaced knots stray from the values at every quarter of a piece."""
    t = np.arange(4) / 4
    waits, slopes = knots[:, 1:2], knots[:, 2:] * (knots[1, 0] - knots[0, 0])
    cubic = waits[:-1] + (waits[1:] - waits[:-1]) * (t * t * (3 - 2 * t))
    cubic += slopes[:-1] * (t * (1 - t) ** 2) - slopes[1:] * (t * t * (1 - t))
    return float(np.abs(cubic.ravel() - fine[:-1]).max())

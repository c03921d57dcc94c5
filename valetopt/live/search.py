"""The search for live drivers, in outline. It proves nothing.

1. A first plan: the start, today's network, or else the equilibrium's for the day's mean demand.
2. Coarse rounds of sizing on few cars, until the cost stops falling.
3. Fine rounds on more and more cars. Between them, *kicks* force a large move that no round
   would risk, such as a fast pile for many slow ones, and are kept if they pay.
4. The best plan is played again, on random numbers that the search has not seen.

Two plans are always compared on the same cars. The search ends once a further level of cars gains
no more than the noise of that comparison.
"""

import math
from time import perf_counter

import numpy as np

from valetopt.live.intervals import margin_of
from valetopt.live.kicks import kicks
from valetopt.live.pricing import batch_costs
from valetopt.live.rounds import Moves, Sizer
from valetopt.live.simulator import Simulator
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.given import Decisions
from valetopt.monitor import Monitor
from valetopt.parallel import WorkerPool

FIRST_CARS, FIRST_DAYS = 20_000, 4  # a round of the first level has at least so many
LEVEL_FACTOR = 2.5  # between the cars of one level and the next
FEWEST_LEVELS, MOST_LEVELS = 3, 5
MOST_COARSE_ROUNDS, COARSE_PATIENCE, COARSE_GAIN = 80, 6, 0.002
LEVEL_ROUNDS, KICK_ROUNDS, IDLE_ROUNDS = 12, 5, 4
LEVEL_KICKS = 6
COMPARED = 4  # times a round's cars are played to compare two plans
COARSE_CROWDING, CROWDING = 0.8, 0.3
NOTABLE = 5e-4  # of the cost: a level that gains less ends the search
LAST_DAYS, FINISH_FACTOR = 24, 1.7  # the fewest that are played after the search, and their pace
TOLL_FACTORS = 0, 0.35, 0.7, 1, 1.5  # of the implied costs


class _Stopped(Exception):
    """The solve has reached one of its limits."""


class LiveSearch:
    """`found` has the plans that were each the best for a while, the best one last.

    Of a time limit, it keeps back what it takes to play `last_cars` afterwards.
    """

    def __init__(
        self, simulator: Simulator, monitor: Monitor, pool: WorkerPool, seed: int, last_cars: float
    ) -> None:
        self._simulator, self._instance = simulator, simulator.instance
        self._monitor, self._pool = monitor, pool
        self._rng = np.random.default_rng([seed, 1])  # a plan's own figures take the seed alone
        self._sizer = Sizer(simulator, pool, self._rng)
        self._cars = max(FIRST_CARS, FIRST_DAYS * simulator.cars_a_day)
        self._toll_factor, self._last_cars, self._kicks_pay = 0.0, last_cars, True
        self.found: list[Decisions] = []
        self.latest: Decisions | None = None  # perhaps better still, but not yet compared

    def run(self, start: Decisions) -> None:
        try:
            if not (self._instance.has_room or self._instance.has_valets):
                self.latest, self._monitor.is_settled = start, True
                return
            self._offer(start, to_beat=-math.inf)  # it is played again when it has a rival
            current = self._grow(start) if self._instance.has_room else start
            for level in range(MOST_LEVELS):
                gained = self._run_level(current, level)
                self._monitor.is_settled |= not gained
                if level + 1 >= FEWEST_LEVELS and not gained:
                    break
                current = self.found[-1] if self.found else self.latest or current
                self._cars *= LEVEL_FACTOR
        except _Stopped:
            return
        self._monitor.stop("no gain")

    def _grow(self, current: Decisions) -> Decisions:
        """Make coarse rounds, all on the same cars, while the cost falls. Offer the best plan."""
        best, idle, seed = math.inf, 0, self._seed()
        for _ in range(MOST_COARSE_ROUNDS):
            moves = self._survey(current, seed, coarse=True)
            idle = 0 if moves.cost < best - COARSE_GAIN * abs(moves.cost) else idle + 1
            if moves.cost < best and self._simulator.is_feasible(current.piles):
                best, self.latest = moves.cost, current
                self._monitor.found(best)
            if idle >= COARSE_PATIENCE:
                break
            current = self._moved(current, self._sizer.move(current.piles, moves, COARSE_CROWDING))
        if self.latest:
            self._offer(self.latest)
        return current

    def _run_level(self, current: Decisions, level: int) -> bool:
        """Resize, kick and tune tolls on this level's cars. Tell whether that gained notably."""
        before = self.found[-1] if self.found else None
        if self._instance.has_room:
            current, moves = self._descend(current, LEVEL_ROUNDS)
            if self._kicks_pay:
                kicked = self._try_kicks(current, moves)
                current, self._kicks_pay = (
                    kicked,
                    level == 0 or (kicked is not current and level + 1 < FEWEST_LEVELS),
                )
        if self._instance.has_valets:
            current = self._tune_tolls(current)
        gain = self._offer(current)
        return before is None or gain

    def _descend(
        self, current: Decisions, rounds: int, kept: tuple[Mask, int] | None = None
    ) -> tuple[Decisions, Moves]:
        """Make fine rounds. The sites in `kept` may not, together, undo a move of that sign."""
        idle = 0
        for _ in range(rounds):
            before, moves, barred = (
                current.piles,
                self._survey(current, self._seed(), coarse=False),
                None,
            )
            if kept:
                change = (moves.sizes - moves.sizes[:, :1]) * kept[0][moves.site, None]
                closed = (current.piles * kept[0])[moves.rival] * (moves.rival != moves.site)
                barred = (change - closed[:, None]) * kept[1] < 0
            current = self._moved(current, self._sizer.move(current.piles, moves, CROWDING, barred))
            if not kept and self._simulator.is_feasible(current.piles):
                self.latest = current
            idle = idle + 1 if (current.piles == before).all() else 0
            if idle >= IDLE_ROUNDS:
                break
        return current, moves

    def _try_kicks(self, current: Decisions, moves: Moves) -> Decisions:
        """Force the large moves that came nearest to paying, one at a time, and keep what pays."""
        seed, shadows, cost = self._seed(), self._sizer.shadows, None
        untried = kicks(self._sizer, current.piles, moves)
        for _ in range(LEVEL_KICKS):
            if (kick := next(untried, None)) is None:
                break
            cost = self._costs(current, seed).mean() if cost is None else cost
            implied, prices = shadows.implied.copy(), self._sizer.prices
            kicked, theirs = self._descend(self._moved(current, kick[0]), KICK_ROUNDS, kick[1:])
            other = (
                self._costs(kicked, seed, cost).mean()
                if self._simulator.is_feasible(kicked.piles)
                else math.inf
            )
            if other < cost:
                current, moves, cost, self.latest = kicked, theirs, other, kicked
                untried = kicks(self._sizer, current.piles, moves)
            else:
                shadows.implied, self._sizer.prices = implied, prices
        return current

    def _tune_tolls(self, current: Decisions) -> Decisions:
        """Charge valets a multiple of the implied costs, as Pigou would: the one that does best."""
        for _ in range(0 if self._instance.has_room else KICK_ROUNDS):
            self._survey(current := self._moved(current, current.piles), self._seed(), coarse=True)
        seed, costs = self._seed(), {}
        for self._toll_factor in TOLL_FACTORS:
            costs[self._toll_factor] = self._costs(self._moved(current, current.piles), seed).mean()
        self._toll_factor = min(costs, key=costs.__getitem__)
        return self._moved(current, current.piles)

    def _moved(self, current: Decisions, piles: Ints) -> Decisions:
        shadows, money = self._sizer.shadows, self._simulator.money
        if piles is not current.piles:
            shadows.expect(piles, only_changed=True)
        if not self._toll_factor and not (self._instance.has_valets and money.earned.any()):
            return Decisions(piles)
        tolls = self._toll_factor * shadows.implied + (money.earned.max() - money.earned)
        return Decisions(piles, tolls / (money.per_minute[-1] or money.per_minute.max() or 1))

    def _offer(self, decisions: Decisions, to_beat: float = math.inf) -> bool:
        """Keep it if it beats the best on the same cars. Tell whether it clearly does so."""
        if not self._simulator.is_feasible(decisions.piles):
            return False
        seed = self._seed()
        costs, gains = self._costs(decisions, seed, to_beat), np.full(2, np.inf)
        if self.found:
            gains = self._costs(self.found[-1], seed, costs.mean()) - costs
        self.latest = None
        if not gains.mean() > 0:
            return False
        self.found.append(decisions)
        self._monitor.found(float(costs.mean()))
        gain = float(gains.mean())
        return gain == np.inf or gain > max(
            margin_of(gains) / 2, NOTABLE * abs(float(costs.mean()))
        )

    def _survey(self, current: Decisions, seed: int, coarse: bool) -> Moves:
        moves = (
            None
            if self._monitor.should_stop()
            else self._sizer.survey(current, self._cars, seed, coarse)
        )
        if moves is None or self._pool.stopped:
            raise _Stopped
        self._monitor.iterations += 1
        return moves

    def _costs(self, decisions: Decisions, seed: int, to_beat: float = math.inf) -> Floats:
        monitor, cars, began = self._monitor, COMPARED * self._cars, perf_counter()
        costs = batch_costs(self._simulator, decisions, cars, seed, self._pool, to_beat)
        if costs is None:
            raise _Stopped
        if monitor.time_limit is not None:
            last = max(self._last_cars, LAST_DAYS * self._simulator.cars_a_day)
            seconds = FINISH_FACTOR * (perf_counter() - began) * last / cars
            monitor.deadline = monitor.began + max(
                monitor.time_limit - seconds, monitor.time_limit / 2
            )
        return costs

    def _seed(self) -> int:
        return int(self._rng.integers(2**62, 2**63))

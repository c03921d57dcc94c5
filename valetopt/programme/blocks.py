"""Plans a few neighbouring sites anew over all stages at once, by a dynamic programme.

Every combination of their sizes is priced in every stage, and the cheapest chain that removes no
pile is taken. So a station can be moved in all the years in which it stands. In a tiny problem one
block has every site and size, and the chain is the best there is for the valets' tolls as they are.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.random import Generator

from valetopt.behaviour import pricer_for
from valetopt.model.checks import Floats, Ints
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.monitor import Monitor
from valetopt.parallel import WorkerPool
from valetopt.programme.terms import Box, StageTerms
from valetopt.search.options import Options

MOST_NETWORKS = 64  # in a block of some sites
NEAR_SITES = 8  # to a node: a block is drawn from those, and from the nearest stations
BLOCK_CARS = 40_000  # that are played for a live network
# A block of all sites has at most so many networks in all its stages: if exact, and if played.
WHOLE_NETWORKS, WHOLE_PLAYED = 20_000, 1_000
# Work is the networks that are priced, times the nodes and the periods. This is the most for a
# block of all sites, and without a time limit for all drawn blocks.
WHOLE_WORK, DRAWN_WORK = 30_000_000, 3_000_000
PATIENCE = 6  # blocks without a gain, for each site that grows
NOTABLE = 1e-9

Block = dict[int, list[int]]  # the sizes that are tried at each site, rising


def sizes_between(instance: Instance, site: int, low: int, high: int) -> list[int]:
    had, first = int(instance.existing_piles[site]), int(instance.min_piles[site])
    return [size for size in range(low, high + 1) if size == had or size >= first]


def whole_block(instance: Instance, high: Ints, most_networks: float) -> Block | None:
    """Return a block with every site and size, or None if it would have too many networks."""
    had = instance.existing_piles
    sites = np.flatnonzero(high > had).tolist()
    if len(sites) > math.log2(max(most_networks, 1)):
        return None
    block = {site: sizes_between(instance, site, had[site], high[site]) for site in sites}
    return block if math.prod(map(len, block.values())) <= most_networks else None


def drawn_block(
    instance: Instance, chain: Sequence[Decisions], high: Ints, rng: Generator
) -> Block:
    """Return some sites near a random node, each with sizes near its own and its neighbours'."""
    had, piles = instance.existing_piles, np.array([each.piles for each in chain])
    sites = np.flatnonzero(high > had).astype(np.intc)
    node = np.full(len(sites), rng.integers(instance.nodes), np.intc)
    sites = sites[np.argsort(instance.kinds.by_road.between(node, sites), kind="stable")]
    grown = rng.permutation(sites[piles[-1, sites] > had[sites]][:3])
    near = [*grown[:1], *rng.permutation([*grown[1:], *sites[:NEAR_SITES]])]
    block, added = Block(), set[int]()
    for site in dict.fromkeys(map(int, near)):
        own = set(piles[:, site].tolist())
        allowed = set(sizes_between(instance, site, had[site], high[site]))
        others = {size + step for size in own for step in (-1, 1)} | {int(had[site])}
        others |= {int(had[site]) + count for count in added} | {int(instance.min_piles[site])}
        others = (others & allowed) - own
        room = MOST_NETWORKS // math.prod(map(len, block.values()))
        room = min(room, max(len(own) + 2, math.isqrt(MOST_NETWORKS))) - len(own)
        if block and room < 1:
            break
        block[site] = sorted([*own, *rng.permutation(sorted(others))[: max(room, 1)].tolist()])
        added |= {size - int(had[site]) for size in own}
    return block


class Blocks:
    """Tries one block of all sites if that is small, and else drawn ones if costs are exact."""

    def __init__(self, terms: StageTerms, box: Box, monitor: Monitor, options: Options) -> None:
        self._terms, self._box, self._monitor, self._options = terms, box, monitor, options
        self._instance = instance = terms.instances[-1]
        self._size = instance.nodes * len(instance.hours)
        most = WHOLE_PLAYED if instance.is_live else min(WHOLE_NETWORKS, WHOLE_WORK / self._size)
        self._whole = whole_block(instance, box[1][-1], most / len(terms))

    def improve(self, chain: list[Decisions], cost: float) -> list[Decisions] | None:
        """Return a chain that may beat this one of this cost, or None. The chain may be empty."""
        if not self._whole and (self._instance.is_live or not chain):
            return None
        with self._monitor.pool(1) as pool:
            playing = pool.stop, self._options.seed, BLOCK_CARS, self._options.threads
            self._pricers = [pricer_for(each, *playing) for each in self._terms.instances]
            if not self._whole:
                return pool.run(lambda: self._draw(chain, cost, pool))
            block, chain = self._whole, chain or list(map(Decisions, self._box[0]))
            return pool.run(lambda: self._best_chain(chain, block, pool))[1]

    def _draw(
        self, chain: list[Decisions], cost: float, pool: WorkerPool
    ) -> list[Decisions] | None:
        rng, best, idle = np.random.default_rng(self._options.seed), None, 0
        patience = PATIENCE * (1 + int((chain[-1].piles > self._instance.existing_piles).sum()))
        work = DRAWN_WORK if self._monitor.time_limit is None else math.inf
        while idle < patience and work > 0 and not pool.stop[0]:
            block = drawn_block(self._instance, best or chain, self._box[1][-1], rng)
            least, found = self._best_chain(best or chain, block, pool)
            idle, work = (
                idle + 1,
                work - len(chain) * self._size * math.prod(map(len, block.values())),
            )
            if least < cost - NOTABLE * abs(cost):
                best, cost, idle = found, least, 0
        return best

    def _best_chain(
        self, chain: list[Decisions], block: Block, pool: WorkerPool
    ) -> tuple[float, list[Decisions] | None]:
        """Return the least cost and its chain; or infinity and None, also if that was cut short."""
        sites, shape = list(block), tuple(map(len, block.values()))
        networks, tables = np.array(list(product(*block.values())), np.intc), list[Floats]()
        before = np.zeros(shape)
        for at, ((piles, tolls), low, high) in enumerate(zip(chain, *self._box, strict=True)):
            costs, pricer = np.full(len(networks), np.inf), self._pricers[at]
            inside = ((networks >= low[sites]) & (networks <= high[sites])).all(axis=1)
            for number in np.flatnonzero(inside & np.isfinite(before).ravel()).tolist():
                tried = piles.copy()
                tried[sites] = networks[number]
                if not (pool.stop[0] or len(pricer.instance.limits.broken(tried))):
                    costs[number] = self._terms.term(at, tried, pricer.cost(tried, tolls))
            tables.append(before := before + costs.reshape(shape))
            for axis in range(len(shape)):
                before = np.minimum.accumulate(before, axis)
        if pool.stop[0] or (least := float(tables[-1].min())) == math.inf:
            return math.inf, None
        found = [each._replace(piles=each.piles.copy()) for each in chain]
        corner = [size - 1 for size in shape]
        for each, table in zip(found[::-1], tables[::-1], strict=True):
            within = table[tuple(slice(end + 1) for end in corner)]
            corner = list(map(int, np.unravel_index(within.argmin(), within.shape)))
            each.piles[sites] = [block[site][at] for site, at in zip(sites, corner, strict=True)]
        return least, found

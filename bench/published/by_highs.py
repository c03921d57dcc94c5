"""An instance as the strong formulation, a mixed-integer programme, solved by HiGHS."""

from time import perf_counter

import highspy
import numpy as np
from scipy import sparse

from bench.published.answer import GAP, WHOLE_GAP, Answer

BYTES_A_LINK = 1_000  # at the least; with p = 100 of 300 points it took 4,000


def constraints(instance, customer, site):
    """Blocks of rows: their coefficients for shares and for open sites, their least and most."""
    sites, links, ones = instance.sites, np.arange(len(site)), np.ones(len(site))
    yield sparse.csr_matrix((ones, (customer, links))), None, 1, 1
    each_site = sparse.csr_matrix((ones, (links, site)), (len(links), sites))
    yield sparse.identity(len(links)), -each_site, -np.inf, 0
    if instance.medians:
        yield None, sparse.csr_matrix(np.ones(sites)), instance.medians, instance.medians
    if instance.capacity is not None:
        loads = each_site.T.multiply(instance.demand[customer])
        yield loads, sparse.diags(-instance.capacity), -np.inf, 0
        # Implied by the others, but cover cuts start from it.
        yield None, sparse.csr_matrix(instance.capacity), instance.demand.sum(), np.inf


def formulate(instance):
    """Its columns are a share for each link that is left, and then a binary for each site."""
    table = instance.costs()
    links = np.nonzero(table < np.inf)
    shares, sites, least, most = zip(*constraints(instance, *links), strict=True)
    matrix = sparse.bmat(list(zip(shares, sites, strict=True)), "csr")
    heights = [(a if b is None else b).shape[0] for a, b in zip(shares, sites, strict=True)]
    costs, highs = np.append(table[links], instance.opening), highspy.Highs()
    highs.silent()
    columns = np.arange(len(costs), dtype=np.int32)
    highs.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
    highs.changeColsCost(len(costs), columns, costs)
    highs.changeColsIntegrality(
        instance.sites, columns[-instance.sites :], np.ones(instance.sites, np.uint8)
    )
    ends = np.repeat(np.array([least, most], float), heights, axis=1)
    highs.addRows(sum(heights), *ends, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return highs


def solve(instance, limits, folder, built):
    highs, gains = formulate(instance), []
    highs.setOptionValue("time_limit", float(limits.seconds))
    highs.setOptionValue("threads", limits.threads)
    highs.setOptionValue("parallel", "on" if limits.threads > 1 else "off")
    highs.setOptionValue("mip_rel_gap", GAP)
    if instance.is_whole:
        highs.setOptionValue("mip_abs_gap", WHOLE_GAP)
    highs.cbMipImprovingSolution.subscribe(lambda _: gains.append(perf_counter() - began))
    built()
    began = perf_counter()
    highs.run()
    seconds, info = perf_counter() - began, highs.getInfo()
    bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, bound, None, seconds)
    opened = np.flatnonzero(np.rint(highs.getSolution().col_value[-instance.sites :]))
    return Answer(opened, bound, gains[-1] if gains else seconds, seconds)

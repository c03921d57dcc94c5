"""The benchmark on published formats, with tiny files whose answers come from trying everything."""

import gzip
import itertools
import math
import re

import numpy as np
import pytest
from click.testing import CliRunner

from bench.published import attempt as attempts
from bench.published.answer import Answer, Limits, rounded_up
from bench.published.attempt import Attempt, attempt
from bench.published.by_highs import formulate
from bench.published.formats import read_instances, read_values
from bench.published.table import HEADER, rows_of
from bench.run import main
from valetopt import InputError

LIMITS = Limits(seconds=60, threads=1, memory_bytes=4e9)

# A path 1-2-3-4-5 with a long way round. The edge 2-3 comes twice, and the last one counts.
PMED = " 5 6 2\n1 2 4\n2 3 1\n3 4 7\n4 5 2\n1 5 30\n3 2 3\n"
ALONG_PATH = np.array([0, 4, 7, 14, 16])
PMED_COSTS = abs(ALONG_PATH[:, None] - ALONG_PATH)

POINTS = [(0, 0), (2, 2), (-3, 5), (10, 1), (12, 4), (7, 9)]
TSP = "NAME : six\nCOMMENT : a: b\nDIMENSION: 6\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
TSP += "".join(f"{at} {x:.5e} {y}\n" for at, (x, y) in enumerate(POINTS, 1)) + "EOF\n"

SIMPLE = "FILE: tiny.txt\n3 4 0\n1 9 1 8 6 20\n2 4 7 2 9 15\n3 11 12 9 3 1\n"
SIMPLE_COSTS = np.array([[1, 7, 12], [8, 2, 9], [6, 9, 3], [20, 15, 1]])

# The first site is the best for all, and too small: a customer must be split.
CAP = "3 2\n4 10.\n6 12.5\n2 40\n3\n3 12 9\n4 8\n 20 16\n"
OPEN_CAP = re.sub(r"(?m)^\d (?=1[02]\.|40)", "capacity ", CAP)


def best(costs, opening=0, most=None):
    sites = costs.shape[1]
    opening = np.broadcast_to(opening, sites)
    counts = range(1, (most or sites) + 1)
    choices = (list(c) for count in counts for c in itertools.combinations(range(sites), count))
    return min(opening[c].sum() + costs[:, c].min(axis=1).sum() for c in choices)


def best_of_cap(capacity):
    """Every way to send each unit of demand."""
    unit_costs, opening = [(1, 4, 3)] * 3 + [(2, 5, 4)] * 4, (10, 12.5, 40)
    return min(
        sum(costs[site] for costs, site in zip(unit_costs, way, strict=True))
        + sum(opening[site] for site in set(way))
        for way in itertools.product(range(3), repeat=7)
        if all(way.count(site) <= capacity[site] for site in way)
    )


def distances(rounded):
    return np.array([[rounded(math.dist(one, other)) for other in POINTS] for one in POINTS])


@pytest.fixture
def file(tmp_path):
    def write(text, name="tiny.txt"):
        data = text.encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize("name", ["tiny", "tiny.txt", "tiny.txt.gz"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_graph_gives_shortest_paths_and_the_last_of_a_repeated_edge(file, name, line_end):
    (instance,) = read_instances(file(PMED.replace("\n", line_end), name))
    assert (instance.name, instance.medians) == ("tiny", 2)
    assert (instance.costs() == PMED_COSTS).all()


@pytest.mark.parametrize(
    ("rounding", "rounded"), [("down", math.floor), ("nearest", round), ("none", float)]
)
def test_points_give_an_instance_for_each_p(file, rounding, rounded):
    instances = read_instances(file(TSP, "six.tsp") + ":1,3", rounding)
    assert [(each.name, each.medians) for each in instances] == [("six_p1", 1), ("six_p3", 3)]
    assert instances[0].costs() == pytest.approx(distances(rounded))


def test_links_dearer_than_opening_another_site_are_left_out(file):
    (instance,) = read_instances(file(SIMPLE))  # the customers' limits are 10, 6, 13 and 12
    assert np.argwhere(np.isinf(instance.costs())).tolist() == [
        [0, 2], [1, 0], [1, 2], [3, 0], [3, 1]
    ]  # fmt: skip
    assert instance.cost_of(np.array([0])) == 9 + 1 + 8 + 6 + 20


def test_capacities_and_demands_of_zero_mean_an_uncapacitated_problem(file):
    (instance,) = read_instances(file("2 1\n0 5\n0 7\n0\n4 1\n"))
    assert [instance.cost_of(np.array(sites)) for sites in ([0], [1], [0, 1])] == [9, 8, 13]


@pytest.mark.parametrize(
    ("text", "numbers", "cause"),
    [
        ("", "", "none of the formats"),
        (PMED[:-6], "", "calls for 18 numbers, and 15 follow"),
        (PMED.replace("1 5 30", "0 5 30"), "", "not one of the vertices"),
        (PMED.replace("30", "-30"), "", "-30 is negative"),
        (PMED.replace("30", "far"), "", "'far'"),
        ("3 1 1\n1 2 5\n", "", "not connected"),
        (TSP, "", "give the values of p"),
        (TSP, ":7", "p must be from 1 to 6"),
        (TSP.replace("EUC_2D", "GEO"), ":2", "EUC_2D"),
        (TSP.replace("DIMENSION: 6\n", ""), ":2", "whole numbers"),
        (SIMPLE, ":2", "takes no numbers"),
        ("FILE: empty", "", "second line"),
        (OPEN_CAP, "", "leaves the capacity open"),
        (OPEN_CAP, ":2", "hold 6 in all, and the demand is 7"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(file, text, numbers, cause):
    with pytest.raises(InputError, match=f"tiny.txt: .*{cause}"):
        read_instances(file(text) + numbers)


def test_published_values_need_their_columns(file):
    with pytest.raises(InputError, match="name and value"):
        read_values(file("problem,cost\na,1\n"))


@pytest.mark.parametrize(("text", "opened"), [(PMED, [0, 1, 2]), (PMED, []), (CAP, [0, 2])])
def test_too_many_or_too_few_sites_have_no_cost(file, text, opened):
    with pytest.raises(ValueError, match="no solution"):
        read_instances(file(text))[0].cost_of(np.array(opened, int))


def test_every_solver_finds_the_best_of_every_format(file):
    expected = {
        "graph": best(PMED_COSTS, most=2),
        "six_p2": best(distances(math.floor), most=2),
        "simple": best(SIMPLE_COSTS, [9, 4, 11]),
        "cap": best_of_cap([4, 6, 2]),
        "open_5": best_of_cap([5, 5, 5]),
    }
    files = [file(PMED, "graph.gz"), file(TSP, "six.tsp") + ":2", file(SIMPLE, "simple")]
    files += [file(CAP, "cap"), file(OPEN_CAP, "open") + ":5"]
    values = file(f"name,value\nsimple,{expected['simple'] * 2}\n", "values.csv")
    done = CliRunner().invoke(main, ["--only", "published", "--quick", "--values", values, *files])
    assert done.exit_code == 0, done.output
    lines = [line[2:-2].split(" | ") for line in done.output.splitlines() if line.startswith("| ")]
    rows = [dict(zip(HEADER, line, strict=True)) for line in lines[1:]]
    assert [row["problem"] for row in rows] == [name for name in expected for _ in range(3)]
    for row in rows:
        if row["solver"] == "spopt" and row["problem"] not in ("graph", "six_p2"):
            assert row["outcome"] == "has no such model"
        else:
            assert float(row["cost"]) == float(row["bound"]) == expected[row["problem"]], row
            assert row["outcome"] == "proved"
            assert row["above published"] == ("-50.0000%" if row["problem"] == "simple" else "-")


def test_a_bound_above_another_solvers_solution_is_called_false(file):
    (instance,) = read_instances(file(PMED))  # sites 1 and 3 cost 9; sites 0 and 3 cost 13
    made = {
        "right": Attempt(Answer(np.array([1, 3]), 8.0, 0.0, 0.0)),
        "wrong": Attempt(Answer(np.array([0, 3]), 13.0, 0.0, 0.0)),
    }
    assert [row[-1] for row in rows_of(instance, made, None)] == ["not proved", "FALSE BOUND"]
    assert [row[-1] for row in rows_of(instance, {"wrong": made["wrong"]}, 9)] == ["FALSE BOUND"]


def test_highs_is_not_given_the_links_that_are_left_out(file):
    (instance,) = read_instances(file(SIMPLE))
    links = np.count_nonzero(instance.costs() < np.inf)
    assert formulate(instance).getNumCol() - instance.sites == links < instance.costs().size


@pytest.mark.parametrize(("bound", "whole"), [(8.01, 9), (9, 9), (9 + 1e-7, 9), (9.002, 10)])
def test_a_bound_on_whole_costs_is_rounded_up_but_for_noise(bound, whole):
    assert (rounded_up(bound, True), rounded_up(bound, False)) == (whole, bound)


def test_a_model_that_cannot_fit_is_not_built(file):
    head = TSP.partition("1 0.")[0].replace("6", "20000")
    (instance,) = read_instances(file(head + "1 0 0\n" * 20_000) + ":2")
    assert attempt("highs", instance, LIMITS).failure.startswith("would need over")


def test_a_solver_that_outgrows_its_memory_is_ended(file):
    made = attempt("highs", read_instances(file(PMED))[0], LIMITS._replace(memory_bytes=20e6))
    assert (made.answer, made.failure) == (None, "out of memory")


def test_a_solver_that_overruns_is_ended(file, monkeypatch):
    monkeypatch.setattr(attempts, "OVERRUN_FACTOR", 0)
    monkeypatch.setattr(attempts, "OVERRUN_SECONDS", 0)
    table = np.random.default_rng(0).integers(1000, 2000, size=(200, 202))  # far from easy
    text = "FILE: hard\n200 200 0\n" + " ".join(map(str, table.ravel()))
    assert attempt("highs", read_instances(file(text))[0], LIMITS).failure == "no answer in 0 s"

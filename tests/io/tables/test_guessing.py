import pytest

from valetopt.io.tables.guessing import guess_column, mostly, numbers

COUNTS = numbers(0, 100, whole=True)


def guess(columns):
    def merit(name):
        return "piles" in name and ("total" in name,)

    return guess_column(list(columns), list(columns.values()), merit, COUNTS)


def test_a_name_whose_values_do_not_fit_is_passed_over():
    found = guess({"total piles": ["yes", "no"], "piles kw": ["7.4", "3.7"], "piles": ["2", "4"]})
    assert found == ("piles", 2, ())
    assert guess({"piles": ["", "n/a"], "bays": ["2", "4"]}) is None


@pytest.mark.parametrize("step", [1, -1])
def test_the_columns_that_fit_too_are_named_whatever_their_order(step):
    names = ["slow piles", "total piles", "fast piles"][::step]
    found = guess({name: ["2"] for name in names})
    assert str(found) == "column 'total piles', not 'fast piles', 'slow piles'"


@pytest.mark.parametrize("cells", [["?", "4"], ["4"] * 49 + ["unknown"], [""] * 5000 + [4.0]])
def test_a_bad_cell_or_many_blanks_leave_a_column_what_it_is(cells):
    assert COUNTS(cells)


def test_a_long_column_is_judged_all_along():
    assert not mostly(str.isdigit)(["1"] * 1000 + ["a"] * 3000)

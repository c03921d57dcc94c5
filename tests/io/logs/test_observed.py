"""A log of charges gives each station's use, as worked out by hand."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

import valetopt as vo
from tests.support.recorded_town import COSTS

NAN = np.nan
PROBLEM = vo.Problem(
    demand=vo.Demand([1], [0]),
    sites=vo.Sites(
        ["1", "2", "3", "4"],
        names=["Market Square", "Mall", "Mall", "Harbour"],
        existing_piles=[2, 4, 1, 0],
        charge_minutes=[240, 240, 30, 240],
    ),
    travel=vo.Travel(np.ones((1, 4))),
    costs=replace(COSTS, horizon_hours=1),
    charging=vo.Charging(max_piles=4),
)


def daily(station, hours, days=range(20), rest="1,AC"):
    """One charge on each of these days, from six o'clock."""
    dates = [date(2025, 3, 1) + timedelta(day) for day in days]
    return [f"{station},{day} 06:00,{day} {6 + hours:02}:00,{rest}" for day in dates]


@pytest.fixture
def read(tmp_path):
    def read(rows, header="Station,Start,End,Connector,Plug"):
        (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
        return vo.read_observed(tmp_path / "log.csv", PROBLEM).sites.observed_utilization.tolist()

    return read


def shares(*values):
    return pytest.approx(values, nan_ok=True)


def test_use_is_busy_time_over_the_piles_time_by_id_or_by_name(read):
    assert read(daily("1", 12) + daily("3", 6)) == shares(12 / 48, NAN, 6 / 24, NAN)
    assert read(daily("MARKET-square", 12), "Where,Start,End,Connector,Plug") == shares(
        12 / 48, NAN, NAN, NAN
    )


def test_fast_and_slow_sites_of_one_name_each_get_their_own_charges(read):
    rows = daily("Mall", 12) + daily("Mall", 1, rest="2,CCS")
    assert read(rows) == shares(NAN, 12 / 96, 1 / 24, NAN)


def test_a_station_counts_only_while_it_was_there_and_a_quiet_one_all_the_time(read):
    rows = daily("1", 12, range(60)) + daily("2", 12, range(20, 35)) + daily("3", 6, [30, 31])
    assert read(rows) == shares(12 / 48, 12 / 96, 12 / (60 * 24), NAN)


def test_holes_in_the_log_and_repeated_rows_change_nothing(read):
    rows = daily("1", 12, [*range(20), *range(200, 220)])
    assert read(rows + rows[:15]) == shares(12 / 48, NAN, NAN, NAN)


def test_stations_that_are_not_todays_are_listed(read):
    with pytest.warns(vo.InputWarning, match="the name 'Harbour', 'Depot'"):
        use = read(daily("1", 12) + daily("Harbour", 1) + daily("Depot", 1))
    assert use == shares(12 / 48, NAN, NAN, NAN)


def test_more_charging_than_the_piles_could_give_is_no_record(read):
    with pytest.warns(vo.InputWarning, match="existing_piles of '3'"):
        use = read(daily("1", 12) + daily("3", 15) + daily("3", 16))
    assert use == shares(12 / 48, NAN, NAN, NAN)


def test_a_log_that_names_no_station_is_refused_though_its_plugs_are_numbered_like_them(read):
    with pytest.raises(vo.InputError, match=r"log\.csv: none of its columns 'Station', "):
        read(daily("Depot", 1))

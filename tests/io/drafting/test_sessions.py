from datetime import datetime, timedelta

import numpy as np
import pytest

import valetopt as vo
from valetopt.io.drafting.periods import choose_periods, occupancy, usual_occupancy
from valetopt.io.drafting.sessions import read_log
from valetopt.io.survey import survey_file

# Start, minutes, kWh and charger. The second fast charge is a weak one.
CHARGES = [
    (datetime(2025, 3, 11, 23, 50), 20, 20, "a"),
    (datetime(2025, 3, 12, 12, 5), 40, 8, "a"),
    (datetime(2025, 3, 13, 18, 0), 600, 30, "b"),
    (datetime(2025, 3, 14, 0, 30), 200, 22, "b"),
]
ISO = "%Y-%m-%d %H:%M:%S"


def log(folder, header, row):
    lines = [row(start, start + timedelta(minutes=m), m, *rest) for start, m, *rest in CHARGES]
    (folder / "log.csv").write_text("\n".join([header, *lines]))
    return read_log(survey_file(folder / "log.csv")[0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,end,kWh,Charger", lambda s, e, m, k, c: f"{s:{ISO}},{e:{ISO}},{k},{c}"),
        (
            "Arrival;Stay (min);Energy (Wh);Plug",
            lambda s, e, m, k, c: f"{s.isoformat()}+01:00;{m};{k}000;{'CCS' if c == 'a' else 'AC'}",
        ),
        (
            "Charger,Start,End,Energy (K Wh)",
            lambda s, e, m, k, c: f'{c},{s:%d %b %Y %H:%M},"{e:%B %d, %Y %I:%M %p}",{k} kWh',
        ),
        (
            "Charger,Start,minutes,Energy",
            lambda s, e, m, k, c: (
                f"{c},{45727 + (s - datetime(2025, 3, 11)) / timedelta(1)},{m},{k}"
            ),
        ),
        (
            "CP ID,Start Date,Start Time,End Date,End Time,Total kWh",
            lambda s, e, m, k, c: f"{c},{s:%d/%m/%Y,%H:%M},{e:%d/%m/%Y,%H:%M},{k}",
        ),
        (
            "Station Name,Start Date,Charging Time,Total Duration (hh:mm:ss),Energy (kWh)",
            lambda s, e, m, k, c: f"{c},{s:%m/%d/%y %I:%M %p},0:10:00,{m // 60}:{m % 60:02}:00,{k}",
        ),
        (
            "Date,StartTime,EndTime,kwhTotal,Model",
            lambda s, e, m, k, c: (
                f"{s:%d.%m.%Y,%H:%M},{e:%H:%M},{k},{'Rapid' if c == 'a' else 'Fast'}"
            ),
        ),
        (
            "chargeStart,chargeEnd,connectionTime,disconnectTime,kWhDelivered,stationID",
            lambda s, e, m, k, c: f"{s:{ISO}},{s:{ISO}},{s:{ISO}},{e:{ISO}},{k},{c}",
        ),
    ],
)
def test_a_log_gives_each_types_stay_however_it_is_written(tmp_path, header, row):
    found = log(tmp_path, header, row)
    assert found.types["fast"][:3] == pytest.approx((2, 30, 1 / 9))
    assert found.types["slow"][:3] == pytest.approx((2, 400, 1 / 4))
    assert (found.kwh, found.per_day) == (20, 1)


def test_rows_that_are_no_charges_are_counted_and_left_out(tmp_path):
    found = log(tmp_path, "start,minutes", lambda s, e, m, k, c: f"{s},{m if c == 'a' else 9999}")
    assert list(found.types) == ["fast"]
    assert any("2 of 4 rows" in remark for remark in found.remarks)


def test_a_wrong_date_or_a_lost_reading_does_not_spoil_the_rest(tmp_path):
    def row(start, end, minutes, kwh, charger):
        start = start.replace(year=1970) if kwh == 20 else start
        return f"{start},{minutes},{kwh if kwh > 20 else 'inf'}"

    found = log(tmp_path, "start,minutes,kWh", row)
    assert (found.per_day, found.kwh, found.types["fast"].minutes) == (1, 26, 30)


def test_a_duration_without_a_unit_is_not_guessed_at(tmp_path):
    with pytest.raises(vo.InputError, match="nor a stay with its unit"):
        log(tmp_path, "start,duration", lambda s, e, m, k, c: f"{s},{m}")


def test_a_car_counts_in_every_hour_that_it_stays():
    found = occupancy(np.array([22.5 * 60]), np.array([240.0]), np.ones(1))
    assert found.tolist() == [6, 6, 3, *[0] * 19, 3, 6]


def test_long_stays_flatten_and_delay_the_day_as_in_an_infinite_server_queue():
    turn = 2 * np.pi / 24
    wave = np.exp(1j * turn * (np.arange(24) + 0.5))
    rate = 2 / 4  # of each phase of a four-hour stay
    response = (1 - (rate / (rate + 1j * turn)) ** 2) / (1j * turn * 4)
    found = usual_occupancy(1 + wave.real, 240)
    np.testing.assert_allclose(found, 1 + (wave * response).real, atol=0.01)


def test_periods_follow_the_steps_of_the_day_and_keep_its_total():
    load = np.array([0.2] * 6 + [2] * 3 + [1] * 8 + [1.6] * 5 + [0.2] * 2)
    assert list(choose_periods({"all": load}, {"all": 1})) == [
        ("06-09h", 3, {"all": 2}),
        ("09-17h", 8, {"all": 1}),
        ("17-22h", 5, {"all": 1.6}),
        ("22-06h", 8, {"all": 0.2}),
    ]

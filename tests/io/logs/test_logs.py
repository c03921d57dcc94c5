"""A log gives the same charges however it was exported, or a message that says why not."""

import gzip
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import valetopt as vo
from valetopt.io.drafting.sessions import read_log
from valetopt.io.survey import survey_file

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
MARCH = datetime(2024, 3, 1)
# For 40 days, three hours from 7:15 and five from 21:45.
STAYS = [
    (start, start + hours * HOUR)
    for day in range(40)
    for start, hours in (
        (MARCH + day * DAY + 7.25 * HOUR, 3),
        (MARCH + day * DAY + 21.75 * HOUR, 5),
    )
]


@pytest.fixture
def read(tmp_path):
    def read(header, rows, longitude=None):
        (tmp_path / "log.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return read_log(survey_file(tmp_path / "log.csv")[0], longitude)

    return read


def hours_of(log):
    return sum(log.arrivals.values()).nonzero()[0].tolist()


def assert_is_stays(log):
    assert (list(log.types), log.per_day, hours_of(log)) == (["slow"], 2, [7, 21])
    assert log.types["slow"][:2] == (80, 240)


def swapped(moment):
    return moment.replace(month=moment.day, day=moment.month) if moment.day <= 12 else moment


@pytest.mark.parametrize(
    "write",
    [
        lambda t: f"{t:%m/%d/%Y %I:%M:%S %p}".replace("PM", "p.m.").replace("AM", "a.m."),
        lambda t: f"{t:%d/%m/%Y %I:%M %p}".replace("PM", "p. m.").replace("AM", "a. m."),
        lambda t: f"{t:%m/%d/%Y, %I:%M\u202f%p}",
        lambda t: f"{t:%m/%d/%y %I:%M%p}"[:-1].lower(),
        lambda t: f"{t:%m/%d/%Y %I:%M %p} PST",
        lambda t: f"{t:%d/%m/%Y %H.%M}",
        lambda t: f"{t:%d.%m.%Y %H.%M.%S}",
        lambda t: f"{t:%d.%m.%y %H:%M} Uhr",
        lambda t: f"{t:%d-%m-%Y %Hh%M}",
        lambda t: f"{t:%y-%m-%d %H:%M}",
        lambda t: f"{t:%H:%M %d/%m/%Y}",
        lambda t: f"{t:%Y%m%dT%H%M%S}",
        lambda t: f"{t:%Y-%m-%dT%H:%M:%S}.000+05:30",
        lambda t: f"{t:%a %b %d %H:%M:%S %Y}",
        lambda t: f"{t:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Standard Time)",
        lambda t: f"{t:%d-%b-%y %H:%M}",
        lambda t: f"{t:%B %d, %Y at %I:%M %p}",
        lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}",
        lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}000",
        # A spreadsheet swaps day and month where it can, and leaves the other dates as text.
        lambda t: f"{swapped(t)}",
        lambda t: f"{swapped(t):%d/%m/%Y %H:%M}",
        lambda t: f"{swapped(t)}" if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}",
        lambda t: f"{(swapped(t) - datetime(1899, 12, 30)) / DAY}",
    ],
)
def test_times_are_read_however_they_are_written(read, write):
    assert_is_stays(read("Start,End", (f'"{write(s)}","{write(e)}"' for s, e in STAYS)))


def test_a_swap_is_found_in_one_column_alone_and_is_told(read):
    log = read("Start,End", (f"{s},{swapped(e)}" for s, e in STAYS))
    assert_is_stays(log)
    assert "day and month swapped" in log.remarks[0]


def test_a_swap_in_a_whole_year_is_found_by_its_overnight_stays(read):
    starts = [datetime(2023, 1, 1, 22) + day * DAY for day in range(364)]
    log = read("Start,End", (f"{swapped(s)},{swapped(s + 8 * HOUR)}" for s in starts))
    assert (log.types["slow"].number, log.per_day) == (364, 1)


@pytest.mark.parametrize(
    ("starts", "days"),
    [
        ([datetime(2024, month, day, 9) for month in range(1, 13) for day in (3, 4)], 337),
        ([datetime(2024, 1, 5, 9) + 7 * week * DAY for week in range(30)], 204),
    ],
)
def test_a_thin_log_is_not_taken_for_a_swapped_one(read, starts, days):
    assert read("start,minutes", (f"{s},200" for s in starts)).per_day == len(starts) / days


@pytest.mark.parametrize("text", ["9:45 nachm.", "9:45 CH", "9:45 午後"])
def test_a_time_with_words_that_are_not_understood_is_refused(read, text):
    rows = [*(f"{s},180" for s, _ in STAYS), f"2024-03-05 {text},180"]
    with pytest.raises(vo.InputError, match=f"'2024-03-05 {text}' in column 'Start' cannot be"):
        read("Start,minutes", rows)


def test_dates_of_an_unknown_form_are_named(read):
    with pytest.raises(vo.InputError, match="'1 mars 2024 07:15' in column 'Début' cannot be"):
        read("Début,minutes", (f"{s.day} mars 2024 {s:%H:%M},180" for s, _ in STAYS))


@pytest.mark.parametrize(
    "header",
    [
        "starttime;stoptime;kilowatthour",
        "Date demarrage;Date fin;Consommation (kWh)",
        "Ladebeginn;Ladeende;Verbrauch in kWh",
        "Od;Do;Energia",
    ],
)
def test_the_start_is_found_by_its_name_or_else_by_its_times(read, header):
    log = read(header, (f"{s};{e};12" for s, e in STAYS))
    assert_is_stays(log)
    assert log.kwh == 12


def test_a_stay_across_a_change_of_the_clocks_has_its_true_length(read):
    log = read("Start,End", ["2024-03-30T22:00+01:00,2024-03-31T07:00+02:00"])
    assert log.types["slow"].minutes == 8 * 60


@pytest.mark.parametrize("zone", ["MST", "-07:00", "UTC-7", "America/Phoenix"])
def test_times_in_utc_go_to_the_zone_that_the_log_names(read, zone):
    rows = (f"{s + 7 * HOUR}+00,{zone},{e + 7 * HOUR}+00" for s, e in STAYS)
    assert_is_stays(read("Start,Start Time Zone,End", rows, longitude=10))


def test_a_named_zone_has_its_summer_time(read):
    def utc(local):
        return local.replace(tzinfo=ZoneInfo("Europe/London")).astimezone(UTC)

    rows = (f"{utc(s)},{utc(s) + (e - s)},Europe/London" for s, e in STAYS)
    assert_is_stays(read("Start,End,timezone", rows))


def test_times_in_utc_go_to_the_local_column_or_else_to_the_longitude(read):
    rows = [f"{s + 7 * HOUR},{e + 7 * HOUR},{s},{e}" for s, e in STAYS]
    assert_is_stays(read("Start (UTC),End (UTC),Start time,End time", rows))
    assert_is_stays(read("Start (UTC),End (UTC),a,b", rows, longitude=-105))


def test_a_start_in_utc_is_not_set_against_a_local_end(read):
    with pytest.raises(vo.InputError, match="only one of 'Start' and 'End' is in UTC"):
        read("Start,End", (f"{s}Z,{e}" for s, e in STAYS))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Row", str), ("Nr", str), ("", lambda at: at % 90), ("Exported", lambda at: at // 80)],
)
def test_a_charge_that_is_there_twice_counts_once(read, name, cell):
    rows = (f"{cell(at)},S1,{s},{e}" for at, (s, e) in enumerate(STAYS + STAYS[20:]))
    log = read(f"{name},Station,Start,End", rows)
    assert_is_stays(log)
    assert "60 repeated rows" in log.remarks[0]


@pytest.mark.parametrize("name", ["Connector", "Where", "Session ID"])
def test_two_cars_that_come_and_go_together_are_two(read, name):
    rows = (f"{at},{s},{e}" for s, e in STAYS for at in (1, 2))
    assert read(f"{name},Start,End", rows).per_day == 4


@pytest.mark.parametrize(
    ("by_year", "per_day", "told"),
    [((1, 2, 4), 4, "last twelve months"), ((2, 4, 1), 4, "and the last have 1.00")],
)
def test_demand_is_that_of_the_last_year_unless_that_is_a_dip(read, by_year, per_day, told):
    days = [(datetime(2021, 1, 1) + day * DAY, by_year[day // 365]) for day in range(3 * 365)]
    log = read("start,minutes", (f"{day + at * HOUR},200" for day, n in days for at in range(n)))
    assert log.per_day == per_day
    assert told in log.remarks[0]


def test_a_car_that_stays_for_days_is_a_charge_but_no_guide_to_stays(read):
    rows = [f"{s},{e},9" for s, e in STAYS]
    rows += [f"{s + HOUR},{s + 3 * DAY},{kwh}" for s, _ in STAYS[::2] for kwh in (0, 9)]
    log = read("Start,End,kWh", rows)
    assert (log.per_day, log.types["slow"].minutes) == (3, 240)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start Wh,End Wh,Total Wh", "{before},{after},{wh}"),
        ("Meter start,Meter stop", "{before},{after}"),
        ("Wh,Energy delivered", "{after},{wh}"),
        ("Meter (Wh),Metered energy", "{after},{wh}"),
        ("PowerConsumption", "{wh}"),
        ("Power (kWh)", "{wh}"),
        ("Energy,Energy used", "green,{wh}"),
    ],
)
def test_the_energy_is_neither_a_meters_reading_nor_a_power(read, header, row):
    rows, meter = [], 40_000
    for at, (start, end) in enumerate(STAYS):
        wh = 30_000 if at % 2 else 10_000
        rows.append(f"P1,{start},{end},{row.format(before=meter, after=meter + wh, wh=wh)}")
        meter += wh
    log = read(f"Post,Start,End,{header}", rows)
    assert_is_stays(log)
    assert log.kwh == 20


def test_two_columns_that_could_be_the_energy_are_both_named(read):
    log = read("Start,End,kWh,Green energy", (f"{s},{e},12,5" for s, e in STAYS))
    assert "the energy is column 'kWh', not 'Green energy'" in log.remarks[0]


@pytest.mark.parametrize(("name", "cell"), [("Station", "Hall"), ("Charger", ""), ("Post", "7")])
@pytest.mark.parametrize("fast", [1, 4, 8])
def test_a_place_may_have_both_types(read, name, cell, fast):
    charges = ["240,20"] * 4 + ["30,30"] * fast
    rows = (f"{cell},{MARCH + at * DAY + HOUR},{charge}" for at, charge in enumerate(charges))
    log = read(f"{name},Start,minutes,kWh", rows)
    assert (log.types["slow"][:2], log.types["fast"][:2]) == ((4, 240), (fast, 30))


@pytest.mark.parametrize(
    "document",
    [
        lambda records: records,
        lambda records: {"_items": records, "_meta": {"page": 1}},
        lambda records: {"data": {"cdrs": records}, "errors": []},
    ],
)
@pytest.mark.parametrize("name", ["log.json", "log.json.gz"])
def test_a_log_may_be_records_in_json(tmp_path, document, name):
    records = [
        {
            "start_date_time": f"{start:%a, %d %b %Y %H:%M:%S} GMT",
            "end_date_time": f"{end:%Y-%m-%dT%H:%M:%S}Z",
            "cdr_location": {"id": "L1", "evses": []},
            "total_energy": 12,
            "total_energy_cost": {"excl_vat": 4},
            "total_time": 1.5,
        }
        for start, end in STAYS
    ]
    data = json.dumps(document(records)).encode()
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
    (survey,) = survey_file(tmp_path / name)
    assert_is_stays(log := read_log(survey))
    assert (survey.kind, log.kwh) == ("log", 12)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Duration", "200 min"),
        ("Duration", "3h 20m"),
        ("Duration (min)", "3 hours 19 minutes 60 seconds"),
        ("Duration (hh:mm)", "3:20"),
        ("Duration in minutes", "200"),
    ],
)
def test_a_stay_may_have_its_unit_in_its_cells_or_its_name(read, name, cell):
    assert read(f"Start,{name}", (f"{s},{cell}" for s, _ in STAYS)).types["slow"].minutes == 200


def test_a_placeholder_for_a_missing_time_spoils_no_other_row(read):
    rows = [f"{s + 7 * HOUR}Z,{e + 7 * HOUR}Z,America/Phoenix" for s, e in STAYS]
    rows += ["0001-01-01T00:00:00Z,9999-12-31T23:59:59Z,America/Phoenix", "n/a,,"]
    assert_is_stays(read("Start,End,tz", rows))


def test_one_charger_is_one_whatever_its_case_and_spacing(read):
    names = ["Town Hall", "TOWN\xa0HALL"] * 40
    rows = (f"{name},{s},{e}" for name, (s, e) in zip(names, STAYS, strict=True))
    assert read("Station,Start,End", rows).chargers == 1


@pytest.mark.parametrize(("slow_kwh", "fast"), [(20, 4), (72, 3)])
def test_a_short_weak_charge_is_fast_if_no_slow_pile_there_gives_as_much(read, slow_kwh, fast):
    charges = [f"240,{slow_kwh}"] * 4 + ["60,7", "30,8"] + ["30,30"] * 3
    rows = (f"Hall,{MARCH + at * DAY + HOUR},{charge}" for at, charge in enumerate(charges))
    assert read("Station,Start,minutes,kWh", rows).types["fast"][:2] == (fast, 30)


def test_a_start_that_failed_is_no_charge(read):
    rows = [f"{start},{end},9" for start, end in STAYS]
    rows += [f"{start - HOUR / 10},{start - HOUR / 20},0" for start, _ in STAYS[::2]]
    assert_is_stays(read("start,end,kWh", rows))


@pytest.mark.parametrize("other", ["Battery size (kWh)", "Battery kWh", "Limit kWh"])
def test_the_energy_is_what_was_delivered(read, other):
    rows = [f"{start},{end},9,64" for start, end in STAYS]
    assert read(f"start,end,Energy delivered (kWh),{other}", rows).kwh == 9


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("City", "Grand Rapids"),
        ("State/Province", "DC"),
        ("Town", "Rapid City"),
        ("Street", "Combourg Road"),
        ("Driver", "Rapido Taxis"),
    ],
)
def test_a_name_that_looks_like_a_plug_makes_no_charge_fast(read, name, cell):
    assert_is_stays(read(f"{name},start,end,kWh", [f"{cell},{a},{b},12" for a, b in STAYS]))


@pytest.mark.parametrize("header", ["Site,Port type", "Port type,Site"])
def test_a_column_of_plugs_counts_before_other_labels_in_any_order(read, header):
    cells = ",".join({"Site": "Rapid hub", "Port type": "Level 2"}[n] for n in header.split(","))
    assert_is_stays(read(f"{header},start,end", [f"{cells},{a},{b}" for a, b in STAYS]))

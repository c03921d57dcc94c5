"""What `init` makes of census tables, their shapes, and layers of areas."""

import tomllib
from itertools import permutations
from pathlib import Path

import pytest

import valetopt as vo
from tests.cli.commands import run
from tests.support.city import box, layer, put_files

POINTS = "10,0", "10.012,0"
WARDS = layer(
    [
        ({"FID": 1, "WD24CD": "W1", "WD24NM": "Old", "LAD24NM": "Town"}, box(-5, -5, 10)),
        ({"FID": 2, "WD24CD": "W2", "WD24NM": "New", "LAD24NM": "Town"}, box(5, -5, 10)),
    ]
)
ZONES = "code,Population,lon,lat\nA,400,10,0\nB,100,10.002,0\nC,100,10.012,0\n"
TRACTS = layer([({"GEOID": f"0900{n}", "ALAND": 7 * n}, box(6 * n, 0, 4)) for n in (1, 2)])
ACS = (
    "GEO_ID,NAME,B01003_001E,B01003_001M\n"
    "Geography,Geographic Area Name,Estimate!!Total,Margin of Error!!Total\n"
    "1400000US09002,Tract 2,4000,310\n1400000US09001,Tract 1,1000,*****\n"
)


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(line="init --evs 1000", **files):
    put_files(Path(), files)
    run(line)
    return vo.read_problem(".")


def shares(problem):
    return pytest.approx(problem.demand.self_per_hour / problem.demand.self_per_hour.sum())


def draft():
    return Path("problem.toml").read_text(encoding="utf-8")


def table(header, *rows):
    lines = (f"{code},{row},{point}" for code, row, point in zip("AB", rows, POINTS, strict=True))
    return "\n".join([f"code,{header},Long,Lat", *lines])


@pytest.mark.parametrize(
    "name",
    [
        "Residence type: Total; measures: Value",
        "Age: Total; measures: Value",
        "All usual residents",
        "aantal_inwoners",
        "P21_POP",
        "P1_001N",
        "AANT_INW",
        "Observation",
    ],
)
def test_a_censuss_total_is_the_weight_and_no_part_or_rate_is(name):
    header = f"date,Population density,cars per household,households %,{name}"
    problem = drafted(zones_csv=table(header, "2021,1,1,50,4000", "2021,9,2,50,1000"))
    assert shares(problem) == [0.8, 0.2]


def test_counts_of_unknown_names_are_offered():
    problem = drafted(zones_csv=table("year,Q7,Q8", "2021,4,1", "2021,1,3"))
    assert shares(problem) == [0.5, 0.5]
    assert "known count; or 'Q7', 'Q8'\n" in draft()


def test_a_name_that_does_not_fit_its_values_is_not_taken():
    zones = "code,demand,people,lon zone,centre lon,centre lat\n"
    zones += "A,high,4,east,10,0\nB,low,1,east,10.01,0"
    problem = drafted(zones_csv=zones)
    assert shares(problem) == [0.8, 0.2]
    assert problem.demand.lon_lat[:, 0].tolist() == [10, 10.01]


def test_one_bad_cell_is_named_and_does_not_make_the_shares_equal():
    put_files(Path(), {"zones_csv": ZONES.replace("B,100", "B,1OO")})
    assert "row 3: '1OO' in column 'Population' is not a number" in run("init --evs 9").output


@pytest.mark.parametrize("count", ["-", "-666666666", "(X)", ""])
def test_a_withheld_count_and_a_footnote_are_left_out_and_told_of(count):
    put_files(Path(), {"zones_csv": ZONES.replace("B,100", f"B,{count}") + "\nSource: census\n"})
    assert "left out 2 rows" in run("init --evs 1000").output
    problem = vo.read_problem(".")
    assert (problem.demand.ids, shares(problem)) == (("A", "C"), [0.8, 0.2])


def test_a_second_header_is_no_zone():
    rows = zip(ACS.splitlines(), ["INTPTLON,INTPTLAT", ",", *POINTS], strict=True)
    assert shares(drafted(zones_csv="\n".join(map(",".join, rows)))) == [0.8, 0.2]


@pytest.mark.parametrize(
    "flags",
    ["", "--demand acs.csv", "--demand tracts.json", "--demand acs.csv --shapes tracts.json"],
)
def test_a_census_table_is_joined_to_its_shapes(flags):
    national = ACS + "1400000US36001,Tract 9,7777,1\n"
    problem = drafted(f"init {flags}", acs_csv=national, tracts_json=TRACTS)
    assert shares(problem) == [0.8, 0.2]
    assert problem.demand.lon_lat[:, 0] == pytest.approx([10.014, 10.008])
    assert tomllib.loads(draft())["arrivals"]["evs"] == 5000 / 20
    assert "walking" in tomllib.loads(draft())


def test_an_answer_of_the_census_api_joins_to_polygons_and_spare_centres_are_no_sites():
    answer = [["NAME", "B01003_001E", "GEO_ID"]]
    answer += [["Two", "4000", "1400000US09002"], ["One", "1000", "1400000US09001"]]
    centres = "GEOID,lon,lat\n9001,10.007,0\n9002,10.013,0\n"
    problem = drafted(api_json=answer, tracts_json=TRACTS, centres_csv=centres)
    assert shares(problem) == [0.8, 0.2]
    assert problem.sites.lon_lat[0] == pytest.approx([10.014, 0.002])


def test_the_people_are_counted_with_the_decimal_mark_of_the_other_columns():
    zones = "code;people;km;Geo Point\nA;1.400;1,5;0.5, 10.5\nB;12.600;2,5;0.5, 10.51\n"
    drafted("init", zones_csv=zones)
    assert tomllib.loads(draft())["arrivals"]["evs"] == 14_000 / 20


def test_shapes_that_share_no_id_are_refused():
    put_files(Path(), {"acs_csv": ACS, "wards_json": WARDS})
    assert "no column of it has the ids" in run("init --shapes wards.json", 2).output


def test_sites_that_are_numbered_like_the_zones_are_not_their_shapes():
    put_files(Path(), {"a_csv": "id,people\n1,4\n2,1\n", "lots_csv": "n,lon,lat\n1,10,0\n2,10,1"})
    run("init")
    assert "shapes" not in tomllib.loads(draft())


@pytest.mark.parametrize("name", ["lsoa_json", "districts_json"])
@pytest.mark.parametrize("flags", ["", "--demand zones.csv", "--evs 1000"])
def test_polygons_that_cover_the_zones_are_areas_and_not_sites(name, flags):
    wards = {
        "features": [
            f | {"properties": f["properties"] | {"Population": 9}} for f in WARDS["features"]
        ]
    }
    problem = drafted(f"init {flags}", zones_csv=ZONES, **{name: wards})
    assert problem.demand.areas == ("Old", "Old", "New")
    by_site = dict(zip(problem.sites.ids, problem.sites.areas, strict=True))
    assert (by_site["A:slow"], by_site["C:fast"]) == ("Old", "New")


def test_polygons_with_people_are_the_zones_of_the_sites_in_them_and_car_parks_are_sites():
    zones = layer([({"id": n, "people": 5}, box(10 * n, 0, 10)) for n in (0, 1)])
    lots = layer([({"id": f"L{n}"}, box(5 * n, 1, 0.5)) for n in range(4)])
    problem = drafted("init", a_json=zones, b_json=lots)
    assert (problem.demand.ids, problem.sites.ids) == (("0", "1"), ("L0", "L1", "L2", "L3"))


def test_the_areas_may_be_named_and_go_with_a_grid():
    today = "id,lon,lat,piles,kw\nE,10,0,2,11\nF,10.012,0,1,50\n"
    for flags in "--areas w.json", "w.json":
        line = f"init --force --existing today.csv {flags}"
        assert drafted(line, today_csv=today, w_json=WARDS).demand.areas == ("Old", "New")


@pytest.mark.parametrize(
    ("header", "rows", "areas"),
    [
        ("Ward code,Ward name", ["W1,Old", "W2,New"], ("Old", "New")),
        ("AREA,district", ["0.52,1", "1.75,2"], ("1", "2")),
        ("AREA,Shape_Area", ["5200,1", "17500,2"], None),
    ],
)
def test_a_column_of_wards_gives_the_areas_and_one_of_sizes_does_not(header, rows, areas):
    problem = drafted(zones_csv=table(f"people,{header}", *(f"5,{row}" for row in rows)))
    assert problem.demand.areas == areas


def test_no_currency_is_claimed_for_the_default_costs():
    assert drafted(zones_csv=ZONES).costs.currency is None


@pytest.mark.parametrize("order", list(permutations(range(4)))[::3])
@pytest.mark.parametrize("sites", [2, 3])
def test_a_rank_or_a_time_is_not_taken_for_a_site(order, sites):
    minutes = [row[:sites] for row in ([2, 3, 1], [3, 1, 2], [1, 2, 3])]
    rows = [["DestinationRank", "Total_Time", "OriginOID", "DestinationOID"]]
    for node, times in enumerate(minutes, 1):
        rows += [[sorted(times).index(t) + 1, t, node, site] for site, t in enumerate(times, 1)]
    problem = drafted(
        "init",
        demand_csv="id,self_per_hour,valet_per_hour\n1,1,0\n2,1,0\n3,1,0\n",
        sites_csv="id\n1\n2\n3"[: 2 + 2 * sites],
        travel_csv="\n".join(",".join(str(row[at]) for at in order) for row in rows),
    )
    assert problem.travel_minutes().tolist() == minutes


@pytest.mark.parametrize("part", ["pop_65plus", "Population 65+", "pop_0_14"])
def test_a_group_of_ages_is_not_the_population(part):
    problem = drafted(zones_csv=table(f"{part},total_pop", "100,4000", "300,1000"))
    assert shares(problem) == [0.8, 0.2]


@pytest.mark.parametrize(
    ("counts", "mark", "delimiter"),
    [
        (("4.000", "1.000"), ".", ","),
        (("4.600", "400"), ".", ","),
        (("4.600", "400"), ".", ";"),
        (("4,600", "400"), ",", ";"),
        (("4.600", "400"), ",", ";"),
    ],
)
def test_people_are_in_thousands_though_the_degrees_have_that_mark_too(counts, mark, delimiter):
    rows = [("code", "Population", "lon", "lat")]
    for code, count, lon in zip("AB", counts, ("10.0001", "10.0012"), strict=True):
        rows.append((code, count, lon.replace(".", mark), f"0{mark}0005"))
    problem = drafted(zones_csv="\n".join(map(delimiter.join, rows)))
    assert shares(problem) == ([0.92, 0.08] if counts[1] == "400" else [0.8, 0.2])
    assert problem.demand.lon_lat.tolist() == [[10.0001, 0.0005], [10.0012, 0.0005]]
    assert tomllib.loads(draft())["arrivals"]["public_share"] == 0.55  # 5,000 to a square km


@pytest.mark.parametrize(
    ("name", "counts"), [("Population", ("1.125", "3.37500")), ("weight", ("1.125", "3.375"))]
)
def test_fractions_of_people_and_plain_weights_keep_their_decimals(name, counts):
    assert shares(drafted(zones_csv=table(name, *counts))) == [0.25, 0.75]
    assert "decimal" not in draft()


def test_a_weight_that_may_be_in_thousands_is_refused_until_the_mark_is_set():
    doubt = "row 2: '4.600' in column 'weight' could have decimals or thousands"
    with pytest.raises(vo.InputError, match=doubt):
        drafted(zones_csv=table("weight", "4.600", "400"))
    Path("problem.toml").write_text(f'{draft()}[tables.demand]\ndecimal = ","\n', encoding="utf-8")
    assert shares(vo.read_problem(".")) == [0.92, 0.08]


@pytest.mark.parametrize(
    "name", ["EV stations", "num_evse", "EVSECount", "EVSites", "car_spaces", "Carsharing"]
)
def test_a_count_of_chargers_or_of_parking_is_no_count_of_cars(name):
    problem = drafted(zones_csv=table(f"{name},Population", "1,4000", "3,1000"))
    assert shares(problem) == [0.8, 0.2]


@pytest.mark.parametrize("name", ["weighted_lat", "WeightedX", "Demand zone", "demand_node"])
def test_a_coordinate_or_a_number_of_a_zone_is_no_weight(name):
    problem = drafted(zones_csv=table(f"{name},Population", "1,4000", "3,1000"))
    assert shares(problem) == [0.8, 0.2]


def test_an_income_is_no_count_of_households():
    problem = drafted(zones_csv=table("Household income,dwellings_2021", "1,4000", "3,1000"))
    assert shares(problem) == [0.8, 0.2]
    assert (
        shares(drafted("init --evs 9 --force", zones_csv=table("household_income", 1, 3)))
        == [0.5] * 2
    )


@pytest.mark.parametrize(
    "name", ["EVs", "EV stock", "evs_estimated", "NumEVs", "Cars2021", "cars_x"]
)
def test_a_count_of_cars_comes_before_the_people(name):
    problem = drafted(zones_csv=table(f"{name},Population", "1,4000", "3,1000"))
    assert shares(problem) == [0.25, 0.75]

import pytest

import valetopt as vo
from tests.cli.commands import run
from tests.support.city import ZONES, put_files

pytestmark = pytest.mark.filterwarnings("ignore::valetopt.InputWarning")


def drafted(folder, header, *rows):
    """Draft a city whose chargers stand 220 m apart, and return the problem."""
    lines = [f"{row},{10 + at / 500},0.001\n" for at, row in enumerate(rows)]
    put_files(folder, {"zones_csv": ZONES, "own_csv": f"{header},lon,lat\n" + "".join(lines)})
    files = "--demand", folder / "zones.csv", "--existing", folder / "own.csv"
    run(list(map(str, ["init", folder / "city", *files, "--evs", 1000])))
    return vo.read_problem(folder / "city")


@pytest.mark.parametrize(
    ("table", "slow", "fast"),
    [
        ("piles,kw|8,7.4|4,50|?,11", 8, 4),
        ("Ports,Power|8,7.4|4,50|unknown,11", 8, 4),
        ("betriebsart,anzahl_ladepunkte|öffentlich,2|privat,10", 2, 0),
        ("Access,Outlets|Public,2|Customers only,10|Public - 24 hours,1", 3, 0),
        ("Status,Outlets|Available,2|Charging,1|Under repair,10", 3, 0),
        ("is_public,Outlets|yes,2|no,10", 2, 0),
        ("Öffentlich,Outlets|WAHR,2|FALSCH,10", 2, 0),
        ("Privé,Outlets|FAUX,2|VRAI,10", 2, 0),
        ("Public,Outlets|Y,2|-,1|N,10", 3, 0),
        ("Private,Outlets|false,2|true,10", 2, 0),
        ("kW,Num_installed,Num_in_progress|50,4,0|50,0,2", 0, 4),
        ("Planned chargers,No. of chargers|9,2|9,0", 2, 0),
        ("NIVEAU_RECHARGE|Niveau 2|Niveau 2|BRCC", 2, 1),
        ("POTENCIA,TIPUS DE CORRENT|22,AC|43,AC|50,DC", 2, 1),
        ("Type,Connector|Car park,CCS|Street,Type 2", 1, 1),
        ("Energy kWh,Speed|900,Slow|700,Rapid", 1, 1),
        ("Speed|Slow|Fast|Rapid", 2, 1),
        ("Speed,kW|Slow,3|Fast,22|Fast,50", 2, 1),
        ("Number of Level 2 Ports,Number of DC Fast Ports|4,0|0,2", 4, 2),
        ("Slow,Fast,Rapid,Ultra-rapid|1,3,0,0|0,0,1,1", 4, 2),
        ("Slow chargers,Fast chargers,Total chargers|4,0,4|0,2,2", 4, 2),
        ("No. of chargers,Total power (kW)|4,88|2,100", 4, 2),
        ("Chargers,Charger type,Power supply|4,Fast (7-22kW),400|2,Rapid (50kW),400", 4, 2),
        ("Chargers,Live?|4,Yes|6,No", 4, 0),
        ("Power supplier,Rating (kW)|Grid,7|Grid,150", 1, 1),
    ],
)
def test_a_list_of_chargers_is_drafted_by_its_names_and_values(tmp_path, table, slow, fast):
    problem = drafted(tmp_path, *table.split("|"))
    piles = list(zip(problem.sites.types, problem.existing_piles, strict=True))
    assert [sum(n for t, n in piles if t == kind) for kind in ("slow", "fast")] == [slow, fast]


def test_a_bad_count_is_named_with_its_row(tmp_path):
    with pytest.warns(vo.InputWarning, match=r"row 3: '\?' is not a number"):
        drafted(tmp_path, "piles", "8", "?", "4")


def test_the_plugs_of_one_evse_are_one_pile(tmp_path):
    rows = [f"{evse},{plug},50,10,0" for evse in "AB" for plug in ("CCS", "CHAdeMO")]
    table = "\n".join(["evse_id,plug,kw,lon,lat", *rows])
    put_files(tmp_path, {"zones_csv": ZONES, "own_csv": table})
    files = "--demand", tmp_path / "zones.csv", "--existing", tmp_path / "own.csv"
    run(list(map(str, ["init", tmp_path / "city", *files, "--evs", 1000])))
    assert vo.read_problem(tmp_path / "city").existing_piles.sum() == 2


def test_a_draft_gives_todays_piles_the_stay_of_their_power_and_a_kerbs_room(tmp_path):
    problem = drafted(tmp_path, "piles,kw", "2,50", "2,150", "2,7")
    today = problem.existing_piles > 0
    # The US Department of Energy has 42 minutes for 22 kWh, and EPFL's piles gave 59 kW.
    assert problem.charge_minutes[today][:2] == pytest.approx([42, 60 * 22 / 59], rel=0.05)
    assert problem.max_piles[today].tolist() == [12, 12, 6]

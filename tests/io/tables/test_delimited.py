import csv
import io
import random
import unicodedata
from contextlib import nullcontext

import pytest

import valetopt as vo
from tests.support.files import DEMAND, SITE_TABLE, WIDE, assert_usual, faults, put, read
from valetopt.io.faults import Faults
from valetopt.io.tables.columns import any_of
from valetopt.io.tables.opening import open_table
from valetopt.io.tables.rows import TableOptions

pytestmark = pytest.mark.filterwarnings("error::valetopt.InputWarning")


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(pattern):
    return lambda text: "".join(pattern.format(line) for line in text.splitlines())


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + text[text.index("\n") :]


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows lines": each_line("{}\r\n"),
    "old mac lines": each_line("{}\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "separator line": lambda text: "sep=;\n" + european(text),
    "tabs": lambda text: text.replace(",", "\t"),
    "pipes": lambda text: text.replace(",", "|"),
    "title rows": lambda text: "Demand\nMade in May, by the office,,\n\n" + text,
    "empty rows": each_line("\n{}\n,,\n"),
    "padding": lambda text: text.replace(",", " , "),
    "all quoted": lambda text: each_line('"{}"\n')(text.replace(",", '","')),
    "upper case header": in_header(str.upper),
    "spaced header": in_header(lambda names: names.replace("_", " ").title()),
    "trailing separator": each_line("{},\n"),
    "empty first column": each_line(",{}\n"),
    "extra column": each_line('{},"some, text"\n'),
    "id as a formula": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_tables_as_people_save_them_give_the_clean_result(tmp_path, form):
    assert_usual(read(tmp_path, demand=form(DEMAND), sites=form(SITE_TABLE), matrix=form(WIDE)))


def test_an_id_matches_however_its_accents_are_composed(tmp_path):
    assert_usual(read(tmp_path, matrix=unicodedata.normalize("NFD", WIDE)))


def named(*names):
    return "id,lon,lat\n" + "".join(f"{name},9.6,48.4\n" for name in names)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["N° 5", "½ km", "🚗 x", "Łódź 站", "Ä", "encoding: cp1252 é"])
def test_unicode_is_never_taken_for_a_code_page(tmp_path, encoding, name):
    problem = read(tmp_path, sites=named(name).encode(encoding), travel="speed_kmh = 30")
    assert problem.sites.ids == (name,)


@pytest.mark.parametrize("name", ["Süd", "Größe €", "N° 5", "Plaza de España", "Tromsø", "ÅÄÖ"])
def test_the_western_code_page_is_read_with_a_warning(tmp_path, name):
    said = "read as cp125., giving '.*'.*set tables.sites.encoding"
    with pytest.warns(vo.InputWarning, match=said):
        problem = read(tmp_path, sites=named(name).encode("cp1252"), travel="speed_kmh = 30")
    assert problem.sites.ids == (name,)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź Fabryczna", "Kraków Główny"]),
        ("cp1251", ["Центральный район", "Северный вокзал", "Площадь Победы"]),
        ("cp1251", ["Вера Бадото"]),  # noqa: RUF001
        ("cp949", ["서울역 충전소", "강남구"]),
        ("gbk", ["北京南门", "滨江公共", "大连机场"]),  # all of it reads as Korean syllables too
        ("cp950", ["台北車站", "信義區", "桃園機場"]),
        ("cp932", ["東京駅", "イオンモール"]),
        ("gbk", ["杨浦区五角场", "上海火车站充电站", "人民广场停车场"]),
    ],
)
def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, encoding, names):
    with pytest.warns(vo.InputWarning, match="not UTF-8.*set tables.sites.encoding"):
        problem = read(tmp_path, sites=named(*names).encode(encoding), travel="speed_kmh = 30")
    assert list(problem.sites.ids) == names


def test_a_declared_code_page_is_used_without_a_warning(tmp_path):
    sites, more = named("Šiauliai").encode("cp1257"), '[tables.sites]\nencoding = "cp1257"'
    assert read(tmp_path, sites=sites, more=more, travel="speed_kmh = 30").sites.ids == (
        "Šiauliai",
    )


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("utf-8", "line 3: this is not utf-8 text"),
        ("utf-16", "this is not utf-16 text"),
        ("western", "no encoding named 'western'"),
    ],
)
def test_a_wrong_encoding_is_named(tmp_path, encoding, message):
    sites, more = named("Nord", "Süd").encode("cp1252"), f'[tables.sites]\nencoding = "{encoding}"'
    assert message in faults(tmp_path, sites=sites, more=more)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_counts_before_a_declared_encoding(tmp_path, encoding):
    more = '[tables.demand]\nencoding = "cp1252"'
    assert_usual(read(tmp_path, demand=DEMAND.encode(encoding), more=more))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("title", ["# Zones", "*", "€ an hour"])
def test_a_file_may_start_with_a_symbol(tmp_path, encoding, title):
    with pytest.warns(vo.InputWarning) if encoding == "cp1252" else nullcontext():
        assert_usual(read(tmp_path, demand=f"{title}\n{DEMAND}".encode(encoding)))


def test_a_file_that_is_only_partly_utf8_is_shown_as_it_is_read(tmp_path):
    with pytest.warns(vo.InputWarning, match="not UTF-8, so read as .*, giving 'S"):
        read(tmp_path, sites=named("Süd").encode() + b"S\xfcd,9.6,48.4", travel="speed_kmh = 30")


def costs(*cells, separator=";"):
    return f"id{separator}station_cost\n" + "".join(
        f'S{k + 1}{separator}"{cell}"\n' for k, cell in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("sites", "values"),
    [
        (costs("1.234,5", "2.000"), [1234.5, 2000]),
        (costs("1,234.5", "2,000", separator=","), [1234.5, 2000]),
        (costs("1.234", "2.000", separator=","), [1.234, 2]),
        (costs("0,125", "2,000"), [0.125, 2]),
        (costs("1\xa0234,5 €", "1'000"), [1234.5, 1000]),
        (costs("$1,200,000", "1.5E+03", separator=","), [1200000, 1500]),
        ("id;station_cost;pile_cost\nS1;240.000;0,5\nS2;1.000;2", [240000, 1000]),
    ],
)
def test_separators_in_numbers_are_read_by_what_the_table_shows(tmp_path, sites, values):
    assert read(tmp_path, sites=sites).station_cost.tolist() == values


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_number_needs_a_declared_mark(tmp_path, mark, value):
    sites = costs("1,234", "5")
    message = faults(tmp_path, sites=sites)
    assert message.startswith("sites.csv, row 2: '1,234' in column 'station_cost' could have decim")
    assert "tables.sites.decimal" in message
    problem = read(tmp_path, sites=sites, more=f'[tables.sites]\ndecimal = "{mark}"')
    assert problem.station_cost[0] == value


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (costs("1,5", "2.5"), "row 3: '2.5' in column 'station_cost' does not have the decimal"),
        (costs("1_0", "2"), "row 2: '1_0' in column 'station_cost' is not a number"),
        ("id,station_cost\nS1,1,5\nS2,1", "row 2: it has 3 cells, and the header 2"),
        ('id,note\nS1,"open\nS2,shut\n', "row 2: a quote is opened here and never closed"),
        ('Title\n\nid,note,max_piles\nS1,"a\nb",1\n\nS2,,x', "row 6: 'x' in column 'max_piles'"),
        ("id,MAX_PILES,Max Piles\nS1,1,2\nS2,1,2", "columns 2 and 3 are both named 'max_piles'"),
        (bytes(range(256)), "it is not a text file"),
        ("", "sites.csv: it is empty"),
        ("id,lon,lat\n", "there are no sites"),
    ],
)
def test_a_damaged_table_is_refused_with_its_row(tmp_path, sites, message):
    assert message in faults(tmp_path, sites=sites)


@pytest.mark.parametrize("seed", range(20))
def test_plain_and_awkward_rows_in_any_mix_are_those_of_the_csv_module(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("valetopt.io.tables.delimited.CHUNK_CHARACTERS", 40)
    monkeypatch.setattr("valetopt.io.tables.rows.BLOCK_CELLS", 6)
    rng = random.Random(seed)
    awkward = ['"a,b"', '"a\nb,c\nd"', '"a""b"', 'a"b', '"a"b', ' "a"', '""', "", " ", '"\r"']

    def line():
        cells = rng.choices(["1.5", "x y", '"q"', *awkward], [40] * 3 + [1] * 10, k=2)
        return rng.choices([",".join(cells), "", ",", "z"], [50, 1, 1, 1])[0]

    text = "id,b\n" + "".join(
        line() + rng.choices(["\n", "\r\n", "\r"], [20, 20, 1])[0] for _ in range(500)
    )
    rows = list(enumerate(csv.reader(io.StringIO(text, ""), skipinitialspace=True), 1))[1:]
    rows = [
        (number, [*map(str.strip, row), ""][:2]) for number, row in rows if "".join(row).strip()
    ]
    with open_table(put(tmp_path / "t.csv", text), any_of(["id", "b"]), TableOptions()) as table:
        found = [
            (number, [first.strip(), second.strip()])
            for block in table.blocks(Faults())
            for number, first, second in zip(
                block.rows, block.column(0), block.column(1), strict=True
            )
            if (first + second).strip()
        ]
    assert found == rows


@pytest.mark.parametrize(
    "rows",
    [
        ["Nr;Ort;Wert", "1;Markt, Nord, Hof;1,5", "2;Kai;2,5"],
        ["Nr;Straße, Haus, PLZ, Ort;Wert", "1;Kai, 4, 10115, Berlin;2", "2;Markt;3"],
        ["Ort;Breite;Länge", "Kai, Nord;52,1;13,2", "Markt, Süd;52,2;13,3"],
    ],
)
def test_commas_in_the_cells_of_a_semicolon_file_need_no_quotes(tmp_path, rows):
    (path := tmp_path / "table.csv").write_text("\n".join(rows), encoding="utf-8")
    with open_table(path, any_of(["id"]), TableOptions("tables.sites")) as table:
        assert table.header == rows[0].split(";")

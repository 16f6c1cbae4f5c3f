"""The reader's general forms, frames, warranty charts, and the whole readings that it offers."""

import ast
import datetime
import io
import shlex

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from tests.data.test_layouts import question, units
from tests.data.test_reading import label, workbook
from tests.stored.outcomes import offers_in

# fmt: off
READ = [
    ("Week,Number at risk,Failures/ 1,50,2/ 2,47,1/ 3,46,0", {}, "2x(0,1] 1+ (1,2] 46x3+"),
    ("Start,End,At risk,Deaths/ 0,5,20,2/ 5,9,18,1", {}, "2x(0,5] (5,9] 17x9+"),
    ("Hours,Failures,Survivors/ 100,2,58/ 200,3,55", {}, "2x(0,100] 3x(100,200] 55x200+"),
    ("Hours,Survivors/ 0,30/ 10,27/ 20,26", {}, "3x(0,10] (10,20] 26x20+"),
    ("Cycles,Cum. failures/ 10,1/ 20,4", dict(sample_size=9), "(0,10] 3x(10,20] 5x20+"),
    ("Hours/ 412/ >900/ <50/ >= 700", {}, "412 900+ (0,50] 700+"),
    ("Hours/ 140x2/ 300/ 900+ x 12", {}, "2x140 300 12x900+"),
    ("id,Failure time,Censoring time/ 1,31,/ 2,,90/ 3,55,90", {}, "31 90+ 55"),
    ("Km,Failure mode/ 41,Seal/ 120,still in use/ 88,Shaft", {}, "41 120+ 88"),
    ("Pump,Installed,Failed/ A,2020-01-01,2020-01-11/ B,2020-01-01,9999-12-31/ C,2020-01-11,running", dict(as_of="2020-01-31"), "10 30+ 20+"),
    ("Main,Start,End/ A,1960,1999/ B,1975,", dict(as_of=2024), "39 49+"),
    ("Group size,Hours/ 4,10/ 2,20", {}, "4x10 2x20"),
    ("Hours,Lot/ 70,alpha/ 90,beta", {}, "70 90"),
    ("Lot,Sold,Feb,Mar,Apr/ Jan,900,3,5,8/ Feb,800,,2,4/ Mar,700,,,3", {}, "3x(0,1] 5x(1,2] 8x(2,3] 884x3+ 2x(0,1] 4x(1,2] 794x2+ 3x(0,1] 697x1+"),
    ("Lot,Sold,Feb,Mar,Apr,Total/ Jan,900,3,,8,11/ Feb,800,0,,4,4", {}, "3x(0,1] 8x(2,3] 889x3+ 4x(1,2] 796x2+"),
    ("Lot,Sold,Feb,Mar,Apr/ Jan,1\u00a0900,3,5,8/ Feb,800,-,2,4/ Mar,700,-,-,3", {}, "3x(0,1] 5x(1,2] 8x(2,3] 1884x3+ 2x(0,1] 4x(1,2] 794x2+ 3x(0,1] 697x1+"),
    ("Lot,Sold,Winter,Spring,Summer/ A,900,3,5,40/ B,800,,2,30/ C,700,,,20", {}, "3x(0,1] 5x(1,2] 40x(2,3] 852x3+ 2x(0,1] 30x(1,2] 768x2+ 20x(0,1] 680x1+"),
    ("Lote,Cantidad,1,2,3/ A,900,3,5,8/ B,800,2,4,/ C,700,3,,", {}, "3x(0,1] 5x(1,2] 8x(2,3] 884x3+ 2x(0,1] 4x(1,2] 794x2+ 3x(0,1] 697x1+"),
    ("Lot,Sold,Feb,Mar/ Jan,900,3,5/ Feb,800,,2/ Total,1700,3,7", {}, "3x(0,1] 5x(1,2] 892x2+ 2x(0,1] 798x1+"),
    ("Lot,Built,MIS 1,MIS 2/ A,90,1,3/ B,80,2,", dict(chart="cumulative"), "(0,1] 2x(1,2] 87x2+ 2x(0,1] 78x1+"),
]
# The right data are the first reading that is offered.
OFFERED = [
    ("Timmar;Läge/ 12,5;trasig/ 80;hel/ 41;trasig/ 80;hel", "12.5 80+ 41 80+"),
    ("Hours,Tila/ 70,rikki/ 90,ehjä/ 90,ehjä", "70 90+ 90+"),
    ("Godziny,Stan,Sztuk/ 10,awaria,1/ 30,awaria,2/ 50,sprawny,40", "10 2x30 40x50+"),
    ("_t0,_t,_d/ 0,14,1/ 0,39,0/ 0,22,1", "14 39+ 22"),
    ("min_km,max_km/ 10,100/ 100,250/ 250,", "(10,100] (100,250] 250+"),
    ("Start hours,End hours/ 0,214/ 214,390/ 390,690/ 690,812", "214 176 300 122"),
    ("Teil,Km Einbau,Km Ausbau/ a1,0,2140/ a2,2140,3900/ a3,3900,6900", "2140 1760 3000"),
    ("Pipe,From,To/ P1,1962,1998/ P2,1971,2011", "36 40"),
    ("Unit,Start,End/ A,44197,44512/ B,44228,44930", "315 702"),
    ("Monat,Bestand,Defekte/ 1,500,12/ 2,488,5/ 3,483,3", "12x(0,1] 5x(1,2] 3x(2,3] 480x3+"),
    ("Ore,Rotti finora,Campione/ 100,2,60/ 200,5,60/ 400,9,60/ 800,17,60", "2x(0,100] 3x(100,200] 4x(200,400] 8x(400,800] 43x800+"),
    ("Guasto a,Fermo a/ 310,/ ,900/ 545,", "310 900+ 545"),
    ("Design A,Design B/ 120,340/ 180,410/ 260,", "120 180 260 340 410"),
    ("Hours,Symptom/ 70,leak/ 90,/ 85,noise/ 90,", "70 90+ 85 90+"),
    ("Hours/ 23/ -127x37", "23 37x127+"),
]
# fmt: on


def offered(content, **options):
    """The keywords of each reading in the refusal."""
    lines = [line.rpartition(": ")[2] for line in question(content, **options).split("\n")[1:]]
    calls = (ast.parse(f"f({line})").body[0].value for line in lines)
    return [{word.arg: ast.literal_eval(word.value) for word in call.keywords} for call in calls]


@pytest.mark.parametrize("content, options, right", READ, ids=label)
def test_a_general_form_is_read_in_silence(content, options, right):
    assert units(content, **options) == right


@pytest.mark.parametrize("content, right", OFFERED, ids=label)
def test_one_refusal_offers_readings_that_work_and_the_right_one_first(content, right):
    with pytest.raises(ValueError, match="can be read"):
        units(content)
    readings = [units(content, **options) for options in offered(content)]
    assert readings[0] == right
    assert len(readings) <= 5


def test_the_command_offers_flags_that_a_shell_can_take(tmp_path, capsys):
    path = tmp_path / "lives.csv"
    path.write_text("Ore d'uso;Stato\n12;fuori uso\n80;va bene\n41;fuori uso\n80;va bene\n")
    assert main([str(path)]) == 1
    gives, _, flags = capsys.readouterr().err.split("\n")[1].partition(": ")
    assert gives == "  4 units, 2 failed, ages 12 to 80"
    assert main([str(path), *shlex.split(flags), "--weibayes", "2"]) == 0
    assert "line 2: 1 unit failed at 12\n" in capsys.readouterr().out


def test_doubts_that_leave_the_reading_as_it_is():
    assert "may be years" in question("Time/ 1990/ 2004/ 2011")
    assert question("Hours/ 1990/ 2004/ 2011") is None
    assert "'Group'" in question("Group,Hours/ 1,70/ 1,90/ 2,95/ 2,80")


COLUMNS = {
    "Hours": [12.5, 1300.0, 48.0],
    "Failed": [True, False, True],
    "Serial": ["a1", "a2", "a3"],
}


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS),
        {n: np.array(c) for n, c in COLUMNS.items()},
    ],
)
def test_a_frame_is_read_by_the_same_rules(frame):
    data = bs.read_life_data(frame)
    assert_array_equal([data.times, data.failed], [COLUMNS["Hours"], COLUMNS["Failed"]])


def test_a_frames_dates_and_faults():
    days = [datetime.date(2024, 1, day) for day in (1, 8, 15)]
    dates = {"Installed": days[:2], "Failed": [days[2], None]}
    for frame in pd.DataFrame(dates).apply(pd.to_datetime), pl.DataFrame(dates):
        assert bs.read_life_data(frame, as_of="2024-02-05").times.tolist() == [14, 28]
    with pytest.raises(ValueError, match="row 1: Hours is blank"):
        bs.read_life_data(pd.DataFrame({"Hours": [1, np.nan], "Status": ["F", "S"]}))


def test_a_charts_shipments_are_its_groups():
    chart = "Month,Shipped,2024-02,2024-03\n2024-01,160,3,5\n2024-02,172,,2\n"
    assert (
        bs.read_life_data(io.StringIO(chart)).groups.tolist() == ["2024-01"] * 3 + ["2024-02"] * 2
    )
    with pytest.raises(ValueError, match=r"line 3: more units came back"):
        bs.read_life_data(io.StringIO(chart.replace(",,2", ",,200")), shipped="Shipped")


def test_openpyxl_still_has_the_private_way_to_a_sheets_xml():
    """`_get_source` is how the reader sees merged cells and formulas that have no value."""
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=[[1]])), read_only=True)
    with book["data"]._get_source() as file:
        assert b"<sheetData>" in file.read()


@pytest.mark.parametrize("days_per_unit", [1, 7, 1 / 24])
def test_ages_that_agree_with_two_dates_are_offered_first(days_per_unit):
    rng = np.random.default_rng(0)
    built = np.datetime64("2014-01-01") + rng.integers(0, 200, 60)
    sold = built + rng.integers(5, 90, 60)
    days = rng.integers(20, 700, 60)
    failed = np.arange(60) % 3 == 0
    columns = {
        "dis": days // days_per_unit,
        "price": rng.integers(9000, 30_000, 60),
        "status": failed * 1,
        "production_date": built.astype(str),
        "registration_date": sold.astype(str),
        "repair_date": np.where(failed, (sold + days).astype(str), ""),
    }
    with pytest.raises(ValueError, match="likeliest first") as refusal:
        bs.read_life_data(columns)
    first = offers_in(str(refusal.value))[0]
    assert (first["time"], first["failure_code"]) == ("dis", "1")

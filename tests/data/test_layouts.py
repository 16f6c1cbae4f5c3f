"""Files as engineers keep them: each is read rightly, or the reader asks and its remedy works."""

import ast
import datetime
import io
import re
import warnings

import numpy as np
import openpyxl
import pytest

import bathtub_stats as bs
from tests.data.test_reading import label, workbook


def units(content, **options):
    """As text, such as "2x10 (0,5] 30+": what failed at an age or in a span, and what still runs."""
    raw = content if isinstance(content, bytes) else content.replace("/ ", "\n").encode()
    data = bs.read_life_data(io.BytesIO(raw), **options)
    words = []
    for low, high, count in zip(data.lower, data.upper, data.counts):
        age = (
            f"{low:g}+" if high == np.inf else f"{low:g}" if low == high else f"({low:g},{high:g}]"
        )
        words.append(f"{count}x" * bool(count != 1) + age)
    return " ".join(words)


def question(content, **options):
    """The first error or warning; None if the file is read in silence."""
    with warnings.catch_warnings(action="error"):
        try:
            units(content, **options)
        except (ValueError, bs.ReadWarning) as error:
            return str(error)
    return None


def edited(rows, *merges, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for span in merges:
        book.active.merge_cells(span)
    for name, value in cells.items():
        book.active[name] = value
    book.create_sheet("lists").append(["F"])
    book["lists"].sheet_state = "hidden"
    book.save(file)
    return file.getvalue()


# fmt: off
READ = [
    # What says that a unit still runs.
    ("No,Hours,Outcome/ 1,70,F/ 2,90,P", "70 90+"),
    ("Hours,Verdict/ 70,Failed/ 90,Passed", "70 90+"),
    ("Hours,Status/ 70,Failed/ 90,In service/ 95,Withdrawn", "70 90+ 95+"),
    ("Hours,Failed/ 70,x/ 90,", "70 90+"),
    ("Hours,/ 70,F/ 90,S", "70 90+"),
    ("km;Zustand/ 70;ausgefallen/ 90;intakt", "70 90+"),
    ("Miles,Cause/ 70,seal/ 90,suspended/ 95,shaft", "70 90+ 95"),
    ("Pump,Failure date,Age (days)/ A7,2020-03-01,70/ B2,,90", "70 90+"),
    ("hours,event/ 10,Left/ 20,Failed/ 30,Right", "(0,10] 20 30+"),
    # Counts and life tables.
    ("Cycles,No. of failures/ 10,4/ 20,9", "4x10 9x20"),
    ("Hours,State,Number of units/ 10,F,4/ 20,S,9", "4x10 9x20+"),
    ("From,To,Failed/ 0,10,4/ 10,20,9", "4x(0,10] 9x(10,20]"),
    ("Hours,Failures,Survivors/ 10,4,0/ 20,0,9", "4x10 9x20+"),
    ("Hours,Failed,Withdrawn/ 10,1,/ 20,1,5", "10 20 5x20+"),
    ("Hours,Failed,Censored/ 10,1,0/ 20,0,1", "10 20+"),
    ("Start,End,Failures,Suspensions/ 0,10,4,1/ 10,20,2,9", "4x(0,10] 10+ 2x(10,20] 9x20+"),
    # Other programs.
    ("Number in State,State F or S,Time to F or S (hr),Subset ID 1/ 2,F,16,A/ 5,S,120,A", "2x16 5x120+"),
    ("Number in State,Last Inspected,State F or S,State End Time/ 3,0,F,6/ 4,6,F,6/ 8,6,S,9", "3x(0,6] 4x6 8x9+"),
    ("event time,censor code,number of events/ 10,F,2/ 50,C,3", "2x10 3x50+"),
    ("failures,right censored/ 10,50/ 20,", "10 20 50+"),
    ("failures,number of failures,right censored,number of right censored/ 10,2,50,3/ 20,1,,", "2x10 20 3x50+"),
    ("lower,upper,event/ 1,1,Left/ 1,2,Interval/ 3,3,Right", "(0,1] (1,2] 3+"),
    ("Start Time,End Time/ .,6/ 6,.", "(0,6] 6+"),
    ('"time" "event"/ "a" 9 1/ "b" 28 0', "9 28+"),
    ('"","time","event"/ "1",9,1/ "2",28,0', "9 28+"),
    (",0/ 0,9.5/ 1,13", "9.5 13"),
    ("# time event/ 9 1/ 28 0", "9 28+"),
    # Weak names, and columns that cannot matter.
    ("N,Life/ 1,12/ 2,30/ 3,55/ 4,80", "12 30 55 80"),
    ("Specimen,Frequency (Hz),Stress (MPa),Cycles/ 1,20,300,910/ 2,30,250,1450", "910 1450"),
    ("Year,Hours since overhaul,Status/ 2019,900,F/ 2017,1200,S", "900 1200+"),
    ("Serial,Lot,Temperature,Hours/ 88213,A,85,70/ 10077,B,125,90/ 55210,A,85,95", "70 90 95"),
    ("Unit,Hours/ #1,70/ #2,90/ #3,95", "70 90 95"),
    ("Load,Hours/ Min,70/ Max,90/ Min,95/ Max,99", "70 90 95 99"),
    # Headers, titles and lists.
    ("Time,Status,Qty/ [h],-,pcs/ 10,F,2/ 20,S,4", "2x10 4x20+"),
    ("Time,Number of,Status/ h,units,/ 10,2,F/ 20,4,S", "2x10 4x20+"),
    ("Interval,,Count/ Start,End,/ 0,10,2/ 10,,4", "2x(0,10] 4x10+"),
    ("# rig 4/ Hours,Status/ 10,F/ # restarted/ 20,S", "10 20+"),
    ("Operating hours/ 950/ 3 400/ 12 500", "950 3400 12500"),
    ("Lives: 1 2 2 3/ 5 8", "1 2 2 3 5 8"),
    ("Hours,,/ 5,11,21/ 46,75,98", "5 11 21 46 75 98"),
    ("Failure times in days/ 5 11 21 31/ 46 75 98 122", "5 11 21 31 46 75 98 122"),
    ("120 s/ 300 s", "120 300"),
    ("120 S/ 300 F", "120+ 300"),
    ("Life,Status/ 120 h,F/ 300 h,S", "120 300+"),
    # Dates and durations.
    ("Time,Status/ 12:30:00,F/ 2 days 01:00:00,S", "12.5 49+"),
    ("Pump,Installed,Failed/ P1,31.01.2020,02.03.2020/ P2,01.02.2020,11.02.2020", "31 10"),
    ("Installed,Removed,Status/ 5-Jan-2020,7-Jan-2020,Failed/ 2020-01-05,2020-01-06 12:00,Suspended", "2 1.5+"),
    (workbook(data=[["Time"], [datetime.timedelta(hours=130)], [datetime.time(1, 30)]]), "130 1.5"),
    (edited([["Hours", "Status"], [10, "F"], [20, None], [30, "S"]], "B2:B3"), "10 20 30+"),
    (edited([["Test 7"], ["Span", None, "Qty"], ["From", "To"], [0, 10, 2]], "A1:C1", "A2:B2", "C2:C3"), "2x(0,10]"),
]

# The file, a part of the question, and the right data after each remedy that it offers, in order.
ASKED = [
    ("Tunnit,Hours,Tila/ 1,70,rikki/ 2,90,ehjä/ 3,95,ehjä", "'Tila'", [dict(status="Tila", failure_code="rikki"), "70 90+ 95+"]),
    ("Hours,Tila/ 70,rikki/ 90,ehjä", "'Tila'", [dict(ignore="Tila"), "70 90"]),
    ("Hours,Kpl/ 70,4/ 90,9", "'Kpl'", [dict(count="Kpl"), "4x70 9x90"]),
    ("Hours,Status,Kpl/ 70,F,4/ 90,S,9", "'Kpl'", [dict(count="Kpl"), "4x70 9x90+"]),
    ("Hours,Status,Alku/ 70,F,4.5/ 90,S,9", "entry", [dict(entry="Alku"), "70 90+"]),
    ("Hours,Note/ 70,seized/ 90,running at end of test", "'Note'", [dict(status="Note", failure_code="seized"), "70 90+"]),
    ("Cycles,Remarks/ 70,/ 90,run-out", "'Remarks'", [dict(status="Remarks", running_code="run-out"), "70 90+"]),
    ("Hours,Status,Note/ 70,F,/ 90,F,still running", "'Note'", [dict(ignore="Note"), "70 90"]),
    ("Hours,Closed/ 70,2020-01-03/ 90,", "'Closed'", [dict(status="Closed"), "70 90+"]),
    ("Hours,flag/ 70,1/ 90,0", "'flag'", [dict(status="flag", failure_code=1), "70 90+"]),
    ("Months,Claims/ 1,12/ 2,7", "'Claims'", [dict(count="Claims"), "12x1 7x2"]),
    ("Hours,Failed/ 10,4/ 20,9", "count=", [dict(count="Failed"), "4x10 9x20"]),
    ("Hours,Failures/ 10,1/ 20,0", "status=", [dict(status="Failures", failure_code=1), "10 20+"]),
    ("Failure time,Removed/ 10,50/ 20,", "suspensions=", [dict(failures="Failure time", suspensions="Removed"), "10 20 50+"]),
    ("Failure time,Removed/ 10,5/ 20,0", "suspensions=", [dict(time="Failure time", suspensions="Removed"), "10 5x10+ 20"]),
    ("start,end,status/ 2,5,F/ 5,9,S", "start=", [dict(start="start", end="end"), "(2,5] 9+"]),
    ("Operating hours,Duration/ 900,2.5/ 300,4", "time=", [dict(time="Operating hours", ignore="Duration"), "900 300"]),
    ("age,Follow-up (days)/ 60,900/ 71,300", "time=", [dict(time="Follow-up (days)", ignore="age"), "900 300"]),
    ("Time,Cycles/ 9.5,900/ 3,300", "'Cycles'", [dict(ignore="Cycles"), "9.5 3"]),
    ("Specimen,Frequency,Cycles/ 1,20,910/ 2,20,1450", "'Frequency'", [dict(ignore="Frequency"), "910 1450"]),
    ("x,c/ 10,-1/ 20,0/ 30,1", "failure_code=", [dict(failure_code=0), "(0,10] 20 30+"]),
    ("Hours,/ 10,1/ 20,0", "'column 2'", [dict(status="column 2", failure_code=1), "10 20+"]),
    ("Unit,Hours/ 1,10/ 2,20/ MTBF,15", "line 4", [dict(skip="4"), "10 20"]),
    ("Unit,Hours/ 1,10/ 2,25/ Yhteensä,35", "line 4", [dict(skip="4"), "10 25"]),
    ("Unit,Hours/ A,10/ Subtotal,10/ B,25/ C,7/ Total,42", "line 3", [dict(skip="3,6"), "10 25 7"]),
    ("Hours/ 10/ 25/ 70/ 105", "line 5", [dict(skip="5"), "10 25 70"]),
    ("Hours,Status/ 10,F/ #15,F/ 20,S", "line 3", [dict(skip="3"), "10 20+"]),
    ("Hours,Status/ 10,F/ 20,S/ Forty more still run", "line 4", [dict(skip="4"), "10 20+"]),
    ("Hours/ 10/ Suspensions/ 20", "line 3", [dict(skip=3), "10 20"]),
    ("27 13 14/ 30 65 10", "all_times=True", [dict(all_times=True), "27 13 14 30 65 10"]),
    ("Hours,,/ 27,13,14/ 30,65,10", "all_times=True", [dict(all_times=True), "27 13 14 30 65 10"]),
    ("120/ -500", "negative_suspensions=True", [dict(negative_suspensions=True), "120 500+"]),
    ("Hours/ 0/ 10", "resolution=", [dict(resolution=1), "(0,1] 10"]),
    ("Zeit\tStatus/ 85\tF/ 1.200\tS", "decimal=", [dict(decimal=","), "85 1200+"]),
    ("Time/ 12:30/ 1:45", "unit=", [dict(unit="minutes"), "12.5 1.75"]),
    ("Installed,Failed/ 2020-01-01,2020-01-15/ 2020-01-08,", "as_of=", [dict(as_of=datetime.date(2020, 2, 5), unit="weeks"), "2 4+"]),
    ("Installed,Failed/ 01.02.2020,03.02.2020", "date_order=", [dict(date_order="dmy"), "2"]),
    ("Installed,Failed/ 01.02.2020,03.02.2020", "date_order=", [dict(date_order="mdy"), "60"]),
    ("Start,End/ 20200101,20200201", "dates", [dict(unit="days", end="End"), "31"]),
    ("Install date,Failure date/ 43831,43841/ 43831,", "as_of=", [dict(as_of="2020-01-31"), "10 30+"]),
    ("Alku,Loppu/ 2020-01-01,2020-01-15", "must become ages", [dict(start="Alku", end="Loppu"), "14"]),
]
# fmt: on


@pytest.mark.parametrize("content, right", READ, ids=label)
def test_a_layout_is_read_in_silence(content, right):
    assert units(content) == right


@pytest.mark.parametrize("content, part, remedy", ASKED, ids=label)
def test_a_doubt_is_named_and_its_remedy_gives_the_right_data(content, part, remedy):
    (options, right), asked = remedy, question(content)
    assert asked is not None
    assert part in asked
    assert units(content, **options) == right


@pytest.mark.parametrize("content", [case[0] for case in ASKED], ids=label)
def test_every_offered_option_is_accepted_and_settles_its_question(content):
    asked = question(content)
    pair = r"(\w+)=('[^']*'|True)"
    for offer in re.findall(rf"{pair}(?: and {pair})?", asked):
        options = {name: ast.literal_eval(v) for name, v in zip(offer[::2], offer[1::2]) if name}
        after = question(content, **options)
        assert after != asked
        assert not re.search("No columns match|two roles|No row of", after or "")


@pytest.mark.parametrize(
    "content, message",
    [
        ("Installed,Failed/ 13.01.2020,01.14.2020", "day first"),
        ("Installed,Failed/ 2020-03-01,2020-02-01", "line 2: .*before it starts"),
        ("Installed,Failed/ 2020-01-01,2020-02-31", "line 2: .*no date"),
        ("Hours/ 12 h/ 3 d", "line 2"),
        ("Hours,Status/ ,F/ 20,S", "line 2: Hours is blank"),
        (edited([["Hours"], [12], [None], [50]], A3="=10*3"), "Cell A3 holds a formula"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet", r"\.ods"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls "),
    ],
    ids=label,
)  # fmt: skip
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        units(content)


def test_a_misspelt_failure_is_not_taken_for_a_running_unit():
    assert units("Hours,Status/ 9,Failed/ 7,Fail", failure_code="Failed") == "9 7"
    assert "line 3" in question("Hours,Status/ 9,Kaputt/ 7,Kaput", failure_code="Kaputt")
    assert units("Hours,Status/ 9,defect/ 7,no defect", failure_code="defect") == "9 7+"


def test_modes_cutoffs_and_weights_come_from_columns():
    text = "hours,status,mode,cutoff,w\n5,F,seal,40,0.5\n9,S,,,1\n12,F,shaft,,2.5\n"
    data = bs.read_life_data(io.StringIO(text), weight="w")
    assert data.modes.tolist() == ["seal", None, "shaft"]
    assert data.cutoff.tolist() == [40, np.inf, np.inf]
    assert data.weights.tolist() == [0.5, 1, 2.5]


def test_escape_codes_are_shown_and_not_sent():
    for content in (
        "Hours\x1b[2J/ 1/ abc",
        "Hours,K\x9b2J/ 70,4/ 90,9",
        "time,status/ 1,F/ 2,\x1b]0;x\x07",
    ):
        asked = question(content)
        assert asked.replace("\n  ", " ").isprintable()
        assert "\\x" in asked


@pytest.mark.parametrize("rule", [",-,,-", "------,-----,------,---"])
def test_a_row_of_dashes_under_the_header_is_no_unit(rule):
    text = f"Serial,Hours,Status,Qty\n{rule}\nA1,12.5,F,2\nA2,300,S,8\n"
    data = bs.read_life_data(io.StringIO(text))
    assert (data.n, data.n_failed) == (10, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status\n5,F\nnan,F\n7,S\n", "line 3: Hours is NaN"),
        ("Asset,Install date,Failure date\n", "no data"),
    ],
)
def test_missing_values_are_named_as_the_file_has_them(text, message):
    with pytest.raises(ValueError, match=message):
        bs.read_life_data(io.StringIO(text))

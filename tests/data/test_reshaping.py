"""Layouts that are a step from a plain table, and offers that a person could mean."""

import io
import re

import pandas as pd
import pytest

import bathtub_stats as bs
from tests.data.test_layouts import edited, question, units
from tests.data.test_offers import offered
from tests.data.test_reading import label, workbook

# fmt: off
CHART = "2x(0,1] 3x(1,2] 495x2+ (0,1] 599x1+"
READ = [
    ("Lot,Sold,Feb,Mar,So far/ Jan,500,2,3,5/ Feb,600,,1,1", CHART),
    ("Lot,Sold,MIS,Claims/ A,500,1,2/ A,500,2,3/ B,600,1,1", CHART),
    ("Claims,MIS,Plant,Lot,Population/ 2,1,x,A,500/ 3,2,x,A,500/ 1,1,x,B,600", CHART),
    ("Shipped in,Back in,Returns,Qty/ 2024-01,2024-02,2,500/ 2024-01,2024-03,3,500/ 2024-02,2024-03,1,600", CHART),
    ("Age,Failures,In service/ 0-10,3,100/ 10-20,6,220", "3x(0,10] 100x5+ 6x(10,20] 220x15+"),
    ("Years,Failed,Running/ 0-4,3,100/ 5-9,6,220", "3x(0,5] 100x2.5+ 6x(5,10] 220x7.5+"),
    ("Hours,Fails/ 168,0/77/ 500,2/77/ 1000,1/70", "2x(168,500] 5x500+ (500,1000] 69x1000+"),
    ("Hours,Lot A,Lot B/ 168,0/77,1/77/ 500,2/77,0/76", "2x(168,500] 75x500+ (0,168] 76x500+"),
    ("Lot,Readout 168h,Readout 500h/ A,0/45,1/45/ B,1/45,0/44", "(168,500] 44x500+ (0,168] 44x500+"),
    ("Unit,Week 1,Week 2/ A,P,P/ B,P,F/ D,F,F", "2+ (1,2] (0,1]"),
    ("Hours Lower,Hours Upper,Kind,Count/ 9,9,Left,2/ 9,20,Interval,5/ 20,20,Right,8", "2x(0,9] 5x(9,20] 8x20+"),
    ("Hours A,Status A,Hours B,Status B/ 10,F,30,S/ 20,S,40,F", "10 20+ 30+ 40"),
    ("Failed/ Serial,Hours/ a1,10/ a2,20/ / Still in service/ Serial,Hours/ a3,30", "10 20 30+"),
    ("Unit,Time,Status/ -,h,-/ a,10,F/ b,20,S", "10 20+"),
    ("Age band,Failed,Running/ (years),-,-/ 0-4,3,100/ 5-9,6,220", "3x(0,5] 100x2.5+ 6x(5,10] 220x7.5+"),
    ("------/ Hours|Status/ ------/ 10|F/ 20|S/ ------", "10 20+"),
    ("Failure no.,Uptime (h),Downtime (h)/ 1,310,4/ 2,95,7/ 3,120,2", "310 95 120"),
    (edited([["Old", None, "New"], ["Hours", "State"] * 2, [10, "F", 30, "S"], [20, "S"]]), "10 20+ 30+"),
    (workbook(Returns=[["Hours"], [10], [20]], **{"In service": [["Hours"], [30]]}), "10 20 30+"),
]
OFFERED = [
    ("Hours,Stop reason/ 10,DUT fail/ 20,Chamber trip/ 30,DUT fail", "10 20+ 30"),
    ("Hours,Notes/ 10,seized/ 20,removed - no failure/ 30,leak", "10 20+ 30"),
    ("Hours,Status,Number of fans/ 10,F,2/ 20,F,5/ 30,S,240", "2x10 5x20 240x30+"),
    ("Part,Odometer on,Odometer off/ a,100,350/ b,900,1020/ c,40,700", "250 120 660"),
    ("Asset,Age at failure,Current age/ a,10,/ b,,20/ c,30,", "10 20+ 30"),
    ("Commissioned,Failed,Last seen/ 2024-01-01,2024-01-11,/ 2024-01-01,,2024-01-06", "10 5+"),
    ("unit,installed,failed/ A,45000,45100.25/ B,45000,45123.4375", "100.25 123.438"),
    ("hoursl,hoursu,event,count/ 1,2,4,1/ 2,3,4,2/ 9,9,2,50/ 17,17,2,60", "(1,2] 2x(2,3] 50x9+ 60x17+"),
    ("70C,90C/ 900,310/ 1200,420/ 1500,", "900 1200 1500 310 420"),
    ("試験時間(h),判定\n60,故障\n900,打切り\n75,故障\n".encode("cp932"), "60 900+ 75"),
]
# fmt: on


@pytest.mark.parametrize("content, right", READ, ids=label)
def test_a_layout_is_read_in_silence(content, right):
    assert units(content) == right


@pytest.mark.parametrize("content, right", OFFERED, ids=label)
def test_the_first_offer_is_right(content, right):
    assert units(content, **offered(content)[0]) == right


@pytest.mark.parametrize(
    "content",
    [
        "Lot,Units shipped,Month,Claims/ A,500,1,2/ A,n/a,2,3/ B,600,1,1",
        "Hours,Qty/ 10,2/ #N/A,1/ 30,9",
        "Hours,Qty/ 10,2/ ,1/ 30,9",
    ],
)
def test_with_no_credible_reading_none_is_offered(content):
    assert "can be read" not in question(content)


def test_a_refusal_without_offers_shows_the_plain_layout():
    assert "hours,status,count" in question("Colour,Shape/ red,round/ blue,1")


def test_no_offer_flattens_intervals_or_counts_by_an_unnamed_column():
    intervals = "hoursl,hoursu,event/ 1,2,4/ 2,3,4/ 9,9,2/ 17,17,2"
    assert all("time" not in offer for offer in offered(intervals))
    drives = "bytes,raw9,failure/ 8000000,9101,1/ 8000000,20199,0/ 8000000,5005,1"
    assert all("count" not in offer for offer in offered(drives))


def test_one_message_raises_every_bad_line():
    asked = question("Hours,Status/ 10,F/ ?,F/ 30,S/ n.a.,F/ 50,F/ Total,")
    assert set(re.findall(r"line (\d)", asked)) == {"3", "5", "7"}


def test_failure_codes_may_be_several_and_long():
    runs = "Days,State/ 10,motor/ 20,cable/ 30,resize"
    assert units(runs, failure_code=["motor", "cable"]) == "10 20 30+"
    codes = "hours,code/ 10,1000001/ 20,1000002"
    assert units(codes, status="code", failure_code=1000001) == "10 20+"


def test_a_star_marks_a_running_unit_with_a_warning():
    with pytest.warns(bs.ReadWarning, match="ends in \\*"):
        assert units("Life/ 10/ 20*") == "10 20+"


def test_an_infinite_count_is_no_blank():
    assert "line 2" in question("Hours,Failures,Suspensions/ 10,inf,1/ 20,2,3")


def test_a_placeholder_is_judged_by_its_year():
    rows = "2024-01-01,2024-01-11 00:00:00.9999\n2024-01-01,9999-12-31"
    data = bs.read_life_data(io.StringIO("Installed,Failed\n" + rows), as_of="2024-01-21")
    assert data.failed.tolist() == [True, False]


def test_an_index_and_a_series():
    frame = pd.DataFrame({"hours": [10, 10, 20], "count": [1, 2, 4]})
    for source, counts in [
        (frame.groupby("hours").sum(), [3, 4]),
        (frame.groupby("hours").size(), [2, 1]),
        (pd.Series([10, 20]), [1, 1]),
    ]:
        data = bs.read_life_data(source)
        assert (data.times.tolist(), data.counts.tolist()) == ([10, 20], counts)


def test_a_date_with_no_zone_takes_that_of_the_file():
    installed = pd.to_datetime(["2024-01-01", "2024-01-02"]).tz_localize("Asia/Tokyo")
    failed = pd.to_datetime(["2024-01-11", None]).tz_localize("Asia/Tokyo")
    frame = pd.DataFrame({"installed": installed, "failed": failed})
    assert bs.read_life_data(frame, as_of="2024-01-14").times.tolist() == [10, 12]

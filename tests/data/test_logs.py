"""Logs of repairs in each layout, and the histories that they give."""

import datetime
import io
import pickle
import warnings
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bathtub_stats as bs
from tests.data.test_layouts import question, units
from tests.stored.outcomes import offers_in

EPOCH = datetime.date(2020, 1, 1)
END = 400


def date(day):
    return str(EPOCH + datetime.timedelta(int(day)))


def fleet_of(seed, late=False, gaps=False, one_end=False):
    """For each unit: its windows of observation, and its repairs within those, in whole days."""
    rng = np.random.default_rng(seed)
    fleet = {}
    for number in range(6):
        start = int(rng.integers(1, 50)) * late
        end = END if one_end else int(rng.integers(300, END))
        windows = [(start, 120), (170, end)] if gaps else [(start, end)]
        days = [day for low, high in windows for day in range(low + 1, high)]
        fleet[f"K{number}"] = windows, sorted(rng.choice(days, 3 + rng.poisson(2)).tolist())
    return fleet


def spans_of(windows, repairs):
    """Start, stop and whether it ends in a repair."""
    for low, high in windows:
        marks = [low, *(day for day in repairs if low < day < high), high]
        yield from ((start, stop, stop < high) for start, stop in pairwise(marks))


def rows_by_age(name, windows, repairs):
    return [(name, day, "repair") for day in repairs] + [(name, windows[-1][1], "end")]


def rows_by_date(name, windows, repairs):
    installed = 7 * int(name[1:])
    return [(name, date(installed), date(installed + day), event) for _, day, event in rows_by_age(name, windows, repairs)]  # fmt: skip


def rows_of_windows(name, windows, repairs):
    edges = [(name, day, code) for window in windows for day, code in zip(window, ["on", "off"])]
    return edges + [(name, day, "F") for day in repairs]


def rows_of_gaps(name, windows, repairs):
    spans = enumerate(spans_of(windows, repairs), 1)
    return [(name, n, stop - start, "SF"[failed]) for n, (start, stop, failed) in spans]


def rows_of_counts(name, windows, repairs):
    days, counts = np.unique(repairs, return_counts=True)
    return [(name, day, count) for day, count in zip(days, counts)] + [(name, windows[-1][1], 0)]


# For each layout: the header, a unit's rows, the fleet's features, and the reader's options.
LAYOUTS = {
    "ages": ("kiln,days,event", rows_by_age, {}, {}),
    "dates": ("kiln,installed,date,event", rows_by_date, {}, {}),
    "gaps between failures": ("pump,failure number,days between failures,status", rows_of_gaps, {}, {}),
    "start and stop": (
        "kiln,t1,t2,status",
        lambda name, *history: [(name, a, b, int(f)) for a, b, f in spans_of(*history)],
        dict(late=True, gaps=True),
        {},
    ),
    "an installation on each row": (
        "pump,installed,removed,status",
        lambda name, *history: [(name, date(a), date(b), "SF"[f]) for a, b, f in spans_of(*history)],
        {},
        {},
    ),
    "late entry": (
        "kiln,entry,days,event",
        lambda name, w, r: [(name, w[0][0], *row[1:]) for row in rows_by_age(name, w, r)],
        dict(late=True),
        {},
    ),
    "a column for the end": (
        "pump,days,censoring time",
        lambda name, windows, repairs: [(name, day, windows[-1][1]) for day in repairs],
        {},
        {},
    ),
    "start and end rows": (
        "pump,days,event",
        rows_of_windows,
        dict(late=True, gaps=True),
        dict(start_code="on", failure_code="F"),
    ),
    "counts": ("kiln,days,count", rows_of_counts, {}, {}),
    "several end codes": (
        "kiln,days,code",
        lambda name, w, r: [(name, day, "R1") for day in r] + [(name, w[-1][1], "XY"[name > "K2"])],
        {},
        {},
    ),
    "no end": (
        "pump,days",
        lambda name, windows, repairs: [(name, day) for day in repairs],
        dict(one_end=True),
        dict(as_of=END),
    ),
    "work orders": (
        "asset,date",
        lambda name, windows, repairs: [(name, date(day)) for day in repairs],
        dict(one_end=True),
        dict(log_start=date(0), as_of=date(END)),
    ),
}  # fmt: skip


def file_of(header, rows):
    return io.StringIO("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def history_of(log):
    """As `fleet_of` gives it."""
    fleet = {}
    for name in sorted(set(log.unit_ids)):
        rows = log.unit_ids == name
        windows = []
        for start, stop in sorted(zip(log.entry[rows], log.times[rows])):
            if windows and windows[-1][1] == start:
                start = windows.pop()[0]
            windows.append((start, stop))
        repairs = np.repeat(log.times[rows & log.failed], log.counts[rows & log.failed])
        fleet[name] = windows, sorted(repairs)
    return fleet


@pytest.mark.parametrize("layout", LAYOUTS)
@given(seed=st.integers(0, 2**32))
def test_a_fleet_comes_back_from_each_layout_in_any_order(layout, seed):
    header, rows_of, features, options = LAYOUTS[layout]
    fleet = fleet_of(seed, **features)
    rows = [row for name, history in fleet.items() for row in rows_of(name, *history)]
    shuffled = [rows[n] for n in np.random.default_rng(seed).permutation(len(rows))]
    log = bs.read_life_data(file_of(header, shuffled), repairs="minimal", **options)
    assert history_of(log) == fleet
    assert log.repairs == "minimal"


@pytest.mark.parametrize(
    "layout", ["ages", "dates", "start and stop", "counts", "several end codes"]
)
def test_a_log_under_any_name_is_asked_about_and_offered_first(layout):
    header, rows_of, features, _ = LAYOUTS[layout]
    fleet = fleet_of(1, **features)
    rows = [row for name, history in fleet.items() for row in rows_of(name, *history)]
    with pytest.raises(ValueError, match="log of repairs") as refusal:
        bs.read_life_data(file_of(header, rows))
    first = offers_in(str(refusal.value))[0]
    assert history_of(bs.read_life_data(file_of(header, rows), **first)) == fleet


@pytest.mark.parametrize(
    "title, is_doubted", [("kiln", True), ("Serial", True), ("lot", False), ("part number", False)]
)
def test_many_repeated_labels_are_named_unless_they_are_lots(title, is_doubted):
    rows = "/ ".join(f"K{n % 9},{(37 * n) % 100 + 1}" for n in range(27))
    assert ("log of repairs" in (question(f"{title},hours/ {rows}") or "")) == is_doubted


BLOCKS = "pump,days,event/ P 1,100,failed/ {0},300,failed/ {0},400,end/ P 2,50,failed/ {1},90,failed/ {1},200,end"


def test_a_name_in_the_first_row_of_each_unit_holds_for_the_rows_below():
    merged = BLOCKS.format("", "")
    assert offers_in(question(merged))[0] == {"repairs": "minimal"}
    with pytest.warns(bs.ReadWarning, match="the unit above it"):
        log = bs.read_life_data(io.StringIO(merged.replace("/ ", "\n")), repairs="minimal")
    assert log.unit_ids.tolist() == ["P 1"] * 3 + ["P 2"] * 3


@pytest.mark.parametrize("blank", ["", "n/a"])
def test_a_row_with_no_name_among_named_ones_is_refused(blank):
    message = question(BLOCKS.format("P 1", blank), repairs="minimal")
    assert "line 6: pump is blank" in message
    assert message.count("is blank") == 1 and "line 7" in message


def test_the_spaces_in_a_name_do_not_make_another_unit():
    content = BLOCKS.format("P\xa01", "P  2").replace("/ ", "\n")
    assert set(bs.read_life_data(io.StringIO(content), repairs="minimal").unit_ids) == {
        "P 1",
        "P 2",
    }


def test_names_that_repeat_at_each_site_are_different_units():
    content = "site,unit,hours,status/ N,1,400,F/ N,1,1000,S/ S,1,450,F/ S,1,900,S"
    message = question(content, repairs="minimal", unit_id="unit")
    assert offers_in(message)[0]["unit_id"] == ["site", "unit"]
    log = bs.read_life_data(io.StringIO(content.replace("/ ", "\n")), **offers_in(message)[0])
    assert log.unit_ids.tolist() == ["N/1", "N/1", "S/1", "S/1"]


OVERHAULS = "pump,days,event\nA,1000,end\nA,100,repair\nA,300,overhaul\nA,500,repair\nB,350,end"


def test_an_overhaul_starts_a_new_life_of_the_same_unit():
    assert offers_in(question(OVERHAULS, repairs="minimal"))[0]["renewal_code"] == "overhaul"
    assert units(OVERHAULS, repairs="minimal", renewal_code="overhaul") == "100 300+ 200 700+ 350+"
    log = bs.read_life_data(io.StringIO(OVERHAULS), repairs="minimal", renewal_code="overhaul")
    expected = bs.forecast(bs.censored_fit(stats.expon, log), 100)
    assert expected.n == 2
    assert_allclose(expected.risks, np.array([0, 0, 0, 1, 1]) * 100 * 2 / 1350, rtol=1e-6)


def test_a_renewed_unit_has_a_life_for_each_row():
    gaps = "unit,time between failures,status/ A,500,F/ A,480,F/ A,100,S/ B,510,F/ B,20,S"
    assert units(gaps, repairs="renew") == "500 480 100+ 510 20+"
    dates = "Pump,Installed,Failed/ A,2024-01-01,2024-01-21/ A,2024-01-23,2024-01-28/ A,2024-01-28,"
    assert units(dates, repairs="renew", as_of="2024-01-31") == "20 5 3+"


def test_times_that_go_up_and_down_are_asked_about():
    content = "aircraft,time/ 1,194/ 1,15/ 1,41/ 2,30/ 2,9/ 2,70"
    assert offers_in(question(content, repairs="renew"))[0]["since"] == "previous"


def test_a_units_own_last_date_outranks_as_of():
    content = "unit,installed,failed,last seen/ A,2020-01-01,2020-01-11,2020-01-21/ A,2020-01-01,2020-01-13,2020-01-21/ B,2020-01-01,2020-01-06,"
    assert units(content, repairs="minimal", as_of="2020-01-31") == "10 12 20+ 5 30+"


def test_a_log_can_begin_with_each_units_first_order():
    content = "asset,date/ A,2020-01-01/ A,2020-01-11/ B,2021-01-01/ B,2021-01-06/ B,2021-01-08"
    with pytest.warns(bs.ReadWarning, match="imitates wear-out"):
        assert units(content, repairs="minimal", log_start="first") == "10 5 7"


@pytest.mark.parametrize(
    "content, fault",
    [
        ("unit,hours,status/ A,9,S/ B,100,F/ B,200,S/ B,300,F", "line 5: unit 'B' has a repair after"),
        ("unit,hours,status/ A,9,S/ B,200,end/ B,300,end", "line 4: unit 'B' has another row after"),
        ("unit,start,stop,status/ A,0,100,F/ A,50,150,S", "line 3: unit 'A' has windows"),
        ("unit,start,stop,status/ A,0,100,F/ A,200,150,S", "line 3: unit 'A' has an age that falls"),
        ("unit,hours,event/ A,0,start/ A,5,fail/ A,7,start/ A,9,end", "line 4: unit 'A' has windows"),
        ("unit,hours,censoring time/ A,50,90/ A,95,90", "line 3: unit 'A' has a repair after"),
        ("unit,date,age/ A,2020-01-01,50/ A,2020-02-01,40", "line 3: unit 'A' has an age that falls"),
        ("hours,status,count/ 100,F,2/ 200,S,30", "line 3: a row of a log is of one unit"),
        ("hours,failures,suspensions/ 100,2,0/ 200,3,30", "life table"),
        ("Lot,Shipped,Feb,Mar/ Jan,500,2,3/ Feb,600,,1", "warranty chart"),
    ],
)  # fmt: skip
def test_a_contradiction_is_refused_with_its_unit_and_line(content, fault):
    assert fault in question(content, repairs="minimal")


def same_log(first, second):
    for name in "lower", "upper", "entry", "counts", "unit_ids":
        assert_array_equal(getattr(first, name), getattr(second, name))
    assert (first.repairs, str(first)) == (second.repairs, str(second))
    forecasts = (bs.forecast(bs.censored_fit(stats.expon, log), 10) for log in (first, second))
    assert_allclose(*(forecast.risks for forecast in forecasts))


@pytest.mark.parametrize("repairs", ["minimal", "renew"])
def test_a_log_survives_its_arrays_a_file_and_a_pickle(repairs, tmp_path):
    log = bs.read_life_data(io.StringIO(OVERHAULS), repairs=repairs, renewal_code="overhaul")
    arrays = log.times, log.failed, log.counts, log.entry
    same_log(log, bs.LifeData(*arrays, unit_ids=log.unit_ids, repairs=log.repairs))
    same_log(log, pickle.loads(pickle.dumps(log)))
    bs.save(log, tmp_path / "log.json")
    same_log(log, bs.load(tmp_path / "log.json"))


def test_arrays_of_events_keep_their_order():
    log = bs.LifeData([9, 4, 7, 2], [0, 1, 0, 1], [0, 3, 1, 1], unit_ids=list("AABA"), repairs="minimal")  # fmt: skip
    assert log.times.tolist() == [9, 4, 4, 7, 2]
    assert log.entry.tolist() == [4, 2, 4, 0, 0]
    assert str(log) == "2 units, 4 repairs"
    plain = bs.LifeData([1, 2])
    assert plain.unit_ids is plain.repairs is None
    with pytest.raises(ValueError, match="unit 'A' has a row after its failure"):
        bs.LifeData([4, 9], [1, 0], unit_ids=["A", "A"])


def rounded_log(rounding, shape, ends=True, n=60):
    rng = np.random.default_rng(3)
    rule = {"nearest": np.round, "down": np.floor, "up": np.ceil}[rounding]
    rows = []
    for unit in range(n):
        rows += [(unit, age, "F") for age in rule(12 * rng.random(rng.poisson(8)) ** (1 / shape))]
        rows += [(unit, 12, "S")] * ends
    return rows


@pytest.mark.parametrize("rounding", ["nearest", "down", "up"])
@pytest.mark.parametrize("ends", [True, False])
def test_the_constant_rate_is_repairs_over_exposure_under_every_rounding(rounding, ends):
    rows = rounded_log(rounding, 1, ends)
    exposure = sum({unit: max(a for u, a, _ in rows if u == unit) for unit, _, _ in rows}.values())
    with warnings.catch_warnings(action="ignore", category=bs.ReadWarning):
        options = dict(repairs="minimal", resolution=1, rounding=rounding, since="none")
        log = bs.read_life_data(file_of("unit,age,status", rows), **options)
    assert_allclose(1 / bs.censored_fit(stats.expon, log).params["scale"], log.n_failed / exposure, rtol=1e-6)  # fmt: skip


def test_rounded_repairs_are_poisson_counts():
    rows = rounded_log("down", 0.5)
    options = dict(repairs="minimal", resolution=1, rounding="down")
    fit = bs.censored_fit(stats.weibull_min, bs.read_life_data(file_of("unit,age,status", rows), **options))  # fmt: skip
    counts = np.bincount([int(age) for _, age, status in rows if status == "F"])
    shapes = np.linspace(0.3, 0.8, 5001)
    logliks = np.log(np.diff((np.arange(13) / 12) ** shapes[:, None])) @ counts
    assert_allclose(fit.params["c"], shapes[logliks.argmax()], atol=1e-4)


def test_the_mean_cumulative_function_is_lawless_and_nadeaus():
    fleet = fleet_of(5, late=True, gaps=True)
    header, rows_of, _, options = LAYOUTS["start and end rows"]
    rows = [row for name, history in fleet.items() for row in rows_of(name, *history)]
    mcf = bs.mean_cumulative_function(bs.read_life_data(file_of(header, rows), repairs="minimal", **options))  # fmt: skip
    ages = np.unique([day for _, repairs in fleet.values() for day in repairs])
    seen = np.array([[any(a < t <= b for a, b in w) for t in ages] for w, _ in fleet.values()])
    counts = np.array([[repairs.count(t) for t in ages] for _, repairs in fleet.values()])
    rates = counts.sum(axis=0) / seen.sum(axis=0)
    residuals = np.cumsum((counts - seen * rates) / seen.sum(axis=0), axis=1)
    assert_array_equal(mcf.ages, ages)
    assert_allclose(mcf.mean, np.cumsum(rates))
    assert_allclose(mcf.stderr, np.sqrt(np.sum(residuals**2, axis=0)))
    poisson = np.cumsum(rates / seen.sum(axis=0))
    count = mcf.mean / poisson
    error = np.sqrt((count * mcf.stderr**2 + 3 * poisson) / (count + 2))
    assert_allclose(mcf.high, mcf.mean * np.exp(stats.t.ppf(0.975, count + 2) * error / mcf.mean))
    assert_allclose(mcf([0, ages[3] + 0.5]), [0, mcf.mean[3]])


def test_one_system_has_poisson_errors_and_plain_data_have_no_such_function():
    mcf = bs.mean_cumulative_function(bs.LifeData([3, 8, 20, 31], repairs="minimal"))
    assert_allclose([mcf.mean, mcf.stderr**2], [[1, 2, 3, 4]] * 2)
    with pytest.raises(ValueError, match="log of repairs"):
        bs.mean_cumulative_function(bs.LifeData([3, 8]))


def test_a_stress_that_changes_in_a_units_life_gives_a_life_in_service():
    content = "unit,entry,hours,status,volts\n" + "".join(
        f"U{n},0,{50 + n},running,10\nU{n},{50 + n},{70 + 3 * n},failed,{14 + n % 2}\n" for n in range(8)
    )  # fmt: skip
    assert str(bs.read_life_data(io.StringIO(content))) == "8 units, 8 failed, 0 censored"
    report = bs.report(io.StringIO(content), power_law="volts", at={"volts": 10})
    assert report.answer.distribution.median() > 80  # which is the median at the rising stress


def test_tied_repairs_stay_tied_when_the_log_ends_at_a_longer_number():
    ages = np.array([7, 7, 23, 23, 41, 41, 60]) * 3**0.5
    columns = {"unit": ["A"] * 7, "age": ages, "failed": [1] * 6 + [0]}
    log = bs.read_life_data(columns, unit_id="unit", repairs="minimal")
    assert_allclose(log.times, ages)
    assert_array_equal(log.entry[1:], log.times[:-1])


def read(content, **options):
    return bs.read_life_data(io.StringIO(content), **options)


@pytest.mark.parametrize("first", ["installed", "Commissioned", "new", "put into service"])
@pytest.mark.parametrize("last", ["end", "scrapped", "decommissioned"])
@pytest.mark.parametrize("clock", ["date", "days"])
def test_entering_and_leaving_service_are_no_repairs(first, last, clock):
    events = [("A", 0, 0, first), ("A", 0, 152, "repair"), ("A", 0, 366, last)]
    events += [("B", 60, 0, first), ("B", 60, 184, "repair"), ("B", 60, 306, "end")]
    rows = (f"{u},{date(new + age) if clock == 'date' else age},{e}\n" for u, new, age, e in events)
    content = f"unit,{clock},event\n" + "".join(rows)
    for told in {}, {"start_code": first}:
        log = read(content, repairs="minimal", **told)
        assert_array_equal([log.times, log.failed], [[152, 366, 184, 306], [1, 0, 1, 0]])
        assert log._has_true_ages


def test_a_scrapped_unit_is_said_to_have_not_failed_unless_the_user_says_so():
    content = "unit,days,event\nA,5,repair\nA,9,scrapped\nB,4,repair\nB,7,repair\nB,12,end\n"
    report = bs.report(io.StringIO(content), repairs="minimal", model="expon")
    assert "'scrapped' was taken to end" in " ".join(str(report).split())
    with pytest.warns(bs.ReadWarning, match="no end of observation"):
        assert read(content, repairs="minimal", failure_code=["repair", "scrapped"]).n_failed == 4


@pytest.mark.parametrize("told", [{}, {"running_code": "end"}])
def test_an_unknown_status_is_never_a_repair_in_silence(told):
    content = "unit,days,event\nA,2,painted\nA,5,repair\nA,9,end\nB,4,repair\nB,12,end\n"
    with pytest.warns(bs.ReadWarning, match="'painted', whose meaning is not known"):
        assert read(content, repairs="minimal", **told).n_failed == 3
    assert read(content, repairs="minimal", running_code="painted").n_failed == 2


STATIONS = {101: [30, 150, 420], 102: [75, 90], 103: [20, 200, 310, 400]}


def test_numbers_that_repeat_with_rising_ages_name_the_units_of_a_log():
    content = "station,hours,status\n" + "".join(
        f"{station},{age},{'report' if age < 500 else 'end'}\n"
        for station, ages in STATIONS.items()
        for age in [*ages, 500]
    )
    assert str(read(content, repairs="minimal")) == "3 units, 9 repairs"
    with pytest.raises(ValueError, match="looks like a log") as refusal:
        read(content)
    assert offers_in(str(refusal.value))[0] == {"unit_id": "station", "repairs": "minimal"}


def test_such_numbers_are_asked_about_if_the_log_has_no_ends():
    rows = (f"{station},{age}\n" for station, ages in STATIONS.items() for age in ages)
    with pytest.raises(ValueError, match="'station' may name the units"):
        read("station,hours\n" + "".join(rows), repairs="minimal")


def test_the_commoner_of_a_logs_two_codes_is_offered_as_the_repairs():
    content = "System,Time,Type\n" + "".join(
        f"{system},{age},{1 if place == 1 else -1}\n"
        for system, ages in STATIONS.items()
        for place, age in enumerate(ages)
    )
    with pytest.raises(ValueError, match="programs disagree") as refusal:
        read(content)
    first = offers_in(str(refusal.value))[0]
    assert first == dict(unit_id="System", failure_code="-1", renewal_code="1", repairs="minimal")
    assert "skip" not in str(refusal.value)

"""The table of every group or running unit, in Python and in spreadsheets."""

import csv
import errno
import io
import os
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from bathtub_stats._storage.spreadsheets import as_csv, as_xlsx
from tests.samples import quantiles, three_lots

NAMES = ["=1+1", "+A", "-B", "@C", "ポンプ<&>", "#N/A"]
FLEET = {
    "serial": [*(f"F{n}" for n in range(20)), *NAMES],
    "hours": [*quantiles(stats.weibull_min(2, scale=100), 20), 5, 20, 50, 90, 150, 185],
    "failed": [1] * 20 + [0] * 6,
}
report = cache(lambda: bs.report(FLEET, forecast=[10, 60]))


def remaining(age, share):
    return lambda life: life.isf((1 - share) * life.sf(age)) - age


def test_each_running_unit_has_its_risks_and_its_remaining_life():
    table = pd.DataFrame(report().to_records())
    answer = report().answer
    assert list(table.name) == NAMES
    ages = table.age.to_numpy()
    sf = answer.distribution.sf
    assert_allclose(table.chance_of_failing_60, 1 - sf(ages + 60) / sf(ages))
    assert list(table.chance_of_failing_60_extrapolated) == list(ages + 60 > max(FLEET["hours"]))
    for name, share in ("remaining_b10", 0.1), ("remaining_median", 0.5):
        right = answer.confidence_interval(remaining(ages[:4], share))
        found = table[[name, f"{name}_low", f"{name}_high"]][:4].T
        assert_allclose(found, [right.estimate, *right], rtol=3e-3)
    assert list(table.remaining_median_extrapolated[[0, 5]]) == [False, True]


def test_many_units_share_the_work_and_keep_their_own_numbers():
    rng = np.random.default_rng(1)
    load = rng.uniform(0, 1, 700)
    lives = 100 * np.exp(-load) * rng.weibull(2.5, 700)
    ends = rng.uniform(1, 70, 700)
    columns = {"hours": np.minimum(lives, ends), "failed": lives < ends, "load": load}
    found = bs.report(columns, covariate="load", model="weibull_min")
    rows = found.to_records()
    assert len(rows) == np.sum(lives > ends)
    for row in rows[::150]:
        life = found.answer.at({"load": row["load"]})
        right = life.confidence_interval(remaining(row["age"], 0.1), method="delta")
        assert_allclose(row["remaining_b10"], right.estimate, rtol=1e-4)
        assert_allclose([row["remaining_b10_low"], row["remaining_b10_high"]], list(right), 0.04)


def test_each_group_has_a_row_with_its_forecast():
    groups = three_lots()
    rows = bs.report(groups, forecast=100).to_records()
    assert [(row["group"], row["units"], row["failures"]) for row in rows] == [("A", 200, 3), ("B", 200, 15), ("C", 200, 0)]  # fmt: skip
    for row in rows:
        right = bs.forecast(groups[row["group"]], 100)
        assert (row["expected_100"], row["expected_100_high"]) == (right.expected, right.high)
        assert row["expected_100_extrapolated"] == ("extrapolated" in right.caveat)


def test_a_log_has_each_units_expected_repairs():
    ages = [10, 30, 45, 50, 20, 60]
    log = bs.LifeData(ages, [1, 1, 1, 0, 1, 0], unit_ids=list("AAAABB"), repairs="minimal")
    fit = bs.censored_fit(stats.expon, log)
    rows = bs.report(fit, forecast=55).to_records()
    assert [(row["name"], row["age"]) for row in rows] == [("A", 50), ("B", 60)]
    assert_allclose([row["expected_repairs_55"] for row in rows], 55 * 4 / 110, rtol=1e-5)
    assert_allclose(rows[0]["remaining_median"], np.log(2) * 110 / 4, rtol=1e-4)


def test_with_no_failure_the_remaining_life_is_a_lower_bound():
    bound = bs.weibayes([400, 500], shape=2)
    row = bs.report(bound).to_records()[0]
    assert_allclose(row["remaining_b10_low"], remaining(400, 0.1)(bound.distribution), rtol=1e-4)
    assert np.isnan(row["remaining_b10"])
    assert row["remaining_b10_high"] == np.inf


def test_in_a_spreadsheet_numbers_are_numbers_and_text_is_text(tmp_path):
    records = report().to_records()
    report().save(tmp_path / "units.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "units.xlsx").active.iter_rows()
    assert [cell.value for cell in header] == list(records[0])
    for row, record in zip(rows, records, strict=True):
        assert row[0].data_type == "s"
        assert [cell.value for cell in row] == [None if v == np.inf else v for v in record.values()]
    report().save(tmp_path / "units.csv")
    with open(tmp_path / "units.csv", encoding="utf-8-sig", newline="") as file:
        written = list(csv.DictReader(file))
    assert [row["name"] for row in written] == [*(f"'{name}" for name in NAMES[:4]), *NAMES[4:]]
    assert [float(row["remaining_b10"]) for row in written] == [r["remaining_b10"] for r in records]


def test_a_failed_write_leaves_the_old_table_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "units.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        report().save(tmp_path / "units.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_input_is_never_overwritten(tmp_path, capsys):
    source = tmp_path / "lives.csv"
    pd.DataFrame(FLEET).to_csv(source, index=False)
    before = source.read_bytes()
    (tmp_path / "link.csv").symlink_to(source)
    flags = [str(source), "--model", "expon", "--table"]
    assert main([*flags, str(tmp_path / "link.csv")]) == 1
    assert "the file that the data come from" in capsys.readouterr().err
    with source.open("rb") as file, pytest.raises(ValueError, match="the data come from"):
        bs.report(file).save(source)
    assert source.read_bytes() == before
    assert main([*flags, str(tmp_path / "units.csv")]) == 0
    assert list(pd.read_csv(tmp_path / "units.csv").line) == list(range(22, 28))


def test_data_with_no_running_unit_have_no_table():
    with pytest.raises(ValueError, match="a row for each running unit, and the data have none"):
        bs.report([3, 8, 20], model="expon").to_records()


def test_a_new_lot_and_future_shipments_have_rows():
    lots = FLEET | {"lot": ["A", "B"] * 13}
    new = {"serial": "N", "hours": 0, "failed": 0, "lot": "C"}
    columns = {name: [*cells, *[new[name]] * 40] for name, cells in lots.items()}
    questions = dict(forecast=[10, 60], shipments=[100, 50], ignore="serial")
    by_lot = bs.report(columns, group="lot", **questions)
    rows = by_lot.to_records()
    assert [(row["group"], row["units"]) for row in rows[2:]] == [
        ("C", 40),
        ("future shipments", 150),
    ]
    assert "C (new)" in str(by_lot)
    total = by_lot.to_dict()["average"]["forecast"]["expected"][-1]
    assert_allclose(sum(row["expected_60"] for row in rows), total)
    by_unit = bs.report(columns, **questions)
    total = by_unit.to_dict()["average"]["forecast"]["expected"][-1]
    assert_allclose(
        sum(r["units"] * r["chance_of_failing_60"] for r in by_unit.to_records()), total
    )


def test_close_horizons_have_columns_of_their_own():
    (row, *_) = bs.report(FLEET, forecast=[1000001, 1000002], model="expon").to_records()
    assert {"chance_of_failing_1000001", "chance_of_failing_1000002"} <= set(row)


@pytest.mark.parametrize("separator", ",;\t")
def test_no_separator_finds_a_formula_in_a_csv_table(separator):
    texts = ["a;=4+4;b", "a\n=4+4", 'a;"=4+4"', "a; @x", "-1+1", "a,=1"]
    lines = as_csv({"name": texts, "units": [1] * 6}).decode("utf-8-sig")
    quoting = csv.QUOTE_MINIMAL if separator == "," else csv.QUOTE_NONE
    rows = csv.reader(lines.splitlines(), delimiter=separator, quoting=quoting)
    assert not any(cell.lstrip('" ').startswith(tuple("=+-@")) for row in rows for cell in row)


def test_a_label_that_is_a_negative_number_stays_one():
    assert as_csv({"group": ["-40", "-0.5"]}).decode("utf-8-sig").split() == [
        "group",
        "-40",
        "-0.5",
    ]


def test_odd_and_long_labels_make_a_valid_workbook():
    content = as_xlsx({"n" * 300: ["_x0041_B", "😀" * 40_000]})
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert sheet["A2"].value == "_x0041_B"
    assert b"_x0041_" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert sheet["A3"].value.endswith("(cut from 40,000 characters)")
    assert len(sheet["A3"].value.encode("utf-16-le")) <= 2 * 32_767
    assert sheet.column_dimensions["A"].width <= 255

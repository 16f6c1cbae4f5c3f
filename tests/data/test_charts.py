"""Warranty charts, whose labels outrank the position of their cells; and other summaries."""

import io

import numpy as np
import pytest

import bathtub_stats as bs
from tests.data.test_layouts import question, units
from tests.stored.outcomes import outcome, rows_of

MONTHS = {
    "2024-03": lambda m: f"{2023 + m // 12}-{m % 12 + 1:02}",
    "03/2024": lambda m: f"{m % 12 + 1:02}/{2023 + m // 12}",
    "Mar-24": lambda m: f"{NAMES[m % 12]}-{23 + m // 12}",
    "March": lambda m: NAMES[m % 12],
    "a date": lambda m: f"{2023 + m // 12}-{m % 12 + 1:02}-01",
}
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def by_shipment(lines):
    data = bs.read_life_data(io.StringIO("\n".join(",".join(map(str, line)) for line in lines)))
    return sorted(zip(data.lower, data.upper, data.counts, data.entry))


@pytest.mark.parametrize("spelling", MONTHS)
@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize("columns", [1, -1])
def test_dated_labels_decide_the_ages_in_either_order(spelling, rows, columns):
    """Three shipments run over a new year, and no column is there for January."""
    name = MONTHS[spelling]
    shipments = {9: [4, 3, 2, 5], 10: ["", 6, 1, 7], 12: ["", "", "", 8]}
    header = ["Month", "Shipped", *map(name, [10, 11, 13, 14][::columns])]
    shipments[12][2] = 9
    body = [[name(month), 100, *cells[::columns]] for month, cells in shipments.items()]
    right = [(0, 1, 4), (1, 2, 3), (2, 4, 2), (4, 5, 5), (5, np.inf, 86)]
    right += [(0, 1, 6), (1, 3, 1), (3, 4, 7), (4, np.inf, 86)]
    right += [(0, 1, 9), (1, 2, 8), (2, np.inf, 83)]
    assert by_shipment([header, *body[::rows]]) == sorted((*row, 0) for row in right)


@pytest.mark.parametrize("title", ["{} MIS", "MIS {}", "{} months in service"])
def test_numbered_headers_decide_the_ages(title):
    header = ",".join(title.format(age) for age in (1, 3, 12))
    chart = f"Lot,Shipped,{header}/ A,90,1,2,3/ B,80,4,5,/ C,70,6,,"
    assert units(chart) == "(0,1] 2x(1,3] 3x(3,12] 84x12+ 4x(0,1] 5x(1,3] 71x3+ 6x(0,1] 64x1+"


def test_shipments_that_are_older_than_the_chart_enter_late():
    lines = [
        ["Month", "Shipped", "2024-04", "2024-05"],
        ["2024-01", 50, 1, 2],
        ["2024-03", 60, 3, 4],
    ]
    assert by_shipment(lines) == [
        *[(0, 1, 3, 0), (1, 2, 4, 0), (2, 3, 1, 2)],
        *[(2, np.inf, 53, 0), (3, 4, 2, 2), (4, np.inf, 47, 2)],
    ]


@pytest.mark.parametrize(
    "chart",
    [
        "Shipped Jan,Shipped Feb/ 500,600/ 2,1/ 3,",
        "Month,Jan,Feb/ Shipped,500,600/ 1,2,1/ 2,3,",
        "Lot,Shipped,Feb,Mar/ Jan,500,2,3/ Feb,600,,1",
    ],
)
def test_a_chart_can_have_a_column_for_each_shipment(chart):
    assert units(chart) == "2x(0,1] 3x(1,2] 495x2+ (0,1] 599x1+"


def test_a_chart_needs_no_return():
    assert units("Month,Shipped,Feb,Mar/ Jan,500,0,0/ Feb,600,,0") == "500x2+ 600x1+"


@pytest.mark.parametrize("title", ["Units tested", "Units in chamber", "Stückzahl im Test"])
def test_a_column_that_falls_by_the_failures_is_the_number_at_risk(title):
    """With a column that is named as the count, only the arithmetic shows what the other is."""
    content = f"Hours,{title},Failures\n24,60,2\n168,58,0\n500,58,1\n1000,57,4\n"
    kind, rows, _ = outcome(content.encode(), {})
    assert kind != "warned"
    assert sum(float(row.split()[2]) for row in rows[0]) == 60


@pytest.mark.parametrize("title", ["Cycles at end of test", "Total cycles"])
def test_a_blank_time_beside_an_end_of_test_is_a_running_unit(title):
    content = f"Tag,Cycles to failure,{title}\nT1,410,5000\nT2,,5000\nT3,,4200\n"
    _, rows, _ = outcome(content.encode(), {})
    assert [row.split()[:2] for row in rows[0]] == [
        ["410", "410"],
        ["5000", "inf"],
        ["4200", "inf"],
    ]


@pytest.mark.parametrize("title", ["drive_days", "Total hours", "Exposure (hours)", "Unit months"])
def test_totals_of_a_fleet_show_a_rate_and_no_shape(title):
    message = question(f"model,units,{title},failures/ A,40,30000,6/ B,15,20000,4")
    assert "10 failures in 50,000" in message
    assert "0.0002 per" in message
    assert "no shape" in message


def test_failures_between_inspections_need_the_sample_size():
    content = "days,fail/ 200,4/ 600,15/ 900,11"
    assert "sample_size=" in question(content)
    assert units(content, sample_size=40) == "4x(0,200] 15x(200,600] 11x(600,900] 10x900+"


NEVADA = [
    ["Month", "Shipped", "2024-02", "2024-03", "2024-04", "2024-05"],
    ["2024-01", "2000", "3", "5", "4", "6"],
    ["2024-02", "1500", "", "2", "4", "3"],
    ["2024-03", "1800", "", "", "1", "5"],
    ["2024-04", "1700", "", "", "", "2"],
]


def nevada(changes=(), order=range(6), **options):
    rows = [[dict(changes).get((r, c), row[c]) for c in order] for r, row in enumerate(NEVADA)]
    return bs.read_life_data(io.StringIO("\n".join(map(";".join, rows))), **options)


@pytest.mark.parametrize("cell", ["#DIV/0!", "12.5", "-3", "many"])
@pytest.mark.parametrize("row, column", [(1, 1), (3, 1), (1, 2), (2, 3), (4, 5)])
@pytest.mark.parametrize("options", [{}, {"shipped": "Shipped"}])
def test_a_bad_cell_of_a_chart_is_named(cell, row, column, options):
    with pytest.raises(ValueError, match=f"^line {row + 1}: {NEVADA[0][column]} holds '{cell}'"):
        nevada({(row, column): cell}, **options)


@pytest.mark.parametrize(
    "changes, order",
    [
        ({(1, 1): "2.000E+03"}, range(6)),
        ({(1, 1): "2,00E+03", (1, 2): "3,0"}, range(6)),
        ({}, [2, 3, 4, 5, 0, 1]),
        ({}, [2, 3, 4, 5, 1, 0]),
        ({}, [1, 2, 3, 4, 5, 0]),
        ({}, [0, 2, 3, 4, 5, 1]),
    ],
)
def test_a_chart_is_the_same_in_other_number_formats_and_orders_of_columns(changes, order):
    assert rows_of(nevada(changes, order)) == rows_of(nevada())


def test_a_shipment_with_an_odd_label_keeps_its_place():
    chart = "Month,Shipped,Jan,Feb,Mar\n{},100,3,2,1\nFeb,100,,4,2\nMar,100,,,5"
    odd, plain = (bs.read_life_data(io.StringIO(chart.format(n))) for n in ("Pilot run", "Jan"))
    assert odd.times.tolist() == plain.times.tolist()
    assert odd.counts.tolist() == plain.counts.tolist()

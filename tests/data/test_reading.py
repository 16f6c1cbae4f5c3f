import io
import sys

import numpy as np
import openpyxl
import pytest

import bathtub_stats as bs
from bathtub_stats._data.reading import source

INF = np.inf
PLAIN = "time,status\n12.5,F\n1300,S\n48,F\n"
RIGHT = [(12.5, 12.5, 1, 0), (1300, INF, 1, 0), (48, 48, 1, 0)]


def read(content, **options):
    data = bs.read_life_data(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
    )
    return list(zip(data.lower, data.upper, data.counts, data.entry))


def label(value):
    """A workbook's bytes hold the time at which it was saved."""
    return "bytes" if isinstance(value, bytes) else ascii(value)[:24]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        "Zeit für Prüfung\ntime,status,note\n12.5,F,é\n1300,S,\n48,F\n".encode("cp1252"),
        "time,status,note\n12.5,F,Ђ\n1300,S,Ѓ\n48,F\n".encode("cp1251"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n").replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " | "),
        "Life test 7, March 2024\nLot;42\n\n TIME (h) ; Status \n12,5 ; failed\n;\n1.300 ; Running\n48;FAILED\n\n",
        "Time to failure\n\nhours,state\n12.5,F\n1300,C\n48,F\n",
        "sep=;\ntime;status\n12,5;F\n1 300;suspended\n48;F\n",
        'id,"Hours" ,note,Failed\n7,"12.5" ,"a, b\nc",1\n8,"1,300",,0\n9,48,5" pipe,1.0\n',
        "TimeToFailure,is_censored\n12.5,FALSE\n1300,TRUE\n48,false\n",
        "time,age,event\n12.5,60,T\n1300,71,F\n48,55,T\n",
        "time,censored\n12.5,F\n1300,T\n48,F\n",
        "category,time\nF,12.5\nC,1300\nF,48\n",
        "start,end,hours,status\n2024-01-01,2024-01-02,12.5,F\n2024-01-01,,1300,S\n2024-01-01,2024-01-03,48,F\n",
        "12.5\n1300+\n48",
        "12.5, 1300+, 48\n",
        "Motor lives\n12.5 1300+ 48\n",
        "hours\n12,5\n1300+\n48\n",
        "Betriebsstunden\n12.5\n1300+\n48\n",
        "12.5,F\n1300,S\n48,F\n",
        "start,end\n12.5,12.5\n1300,*\n48,48\n",
        workbook(data=[["Test 7"], [], ["Hours", "Failed"], [12.5, True], [1300, False, "note"], ["48", True]]),
    ],
    ids=label,
)  # fmt: skip
def test_the_same_data_in_many_forms(content):
    assert read(content) == RIGHT


@pytest.mark.parametrize(
    "content, options",
    [
        ("time,status\n12.5,0\n1300,1\n48,0\n", {"failure_code": 0}),
        ("time,status\n12.5,2\n1300,1\n48,2.0\n", {"failure_code": "2"}),
        ("Dauer,Ende\n12.5,kaputt\n1300,läuft\n48,Kaputt\n", {"time": "dauer", "status": "Ende", "failure_code": "kaputt"}),
        ("1,12.5\n0,1300\n1,48\n", {"time": 2, "status": 1, "failure_code": 1}),
        ("12,5\n1300+\n48\n", {"decimal": ","}),
        ("Время,x\n12.5,1\n1300+,2\n48,3\n".encode("cp1251"), {"time": "время", "encoding": "cp1251"}),
        ("time,n\n12.5,7\n1300+,8\n48,9\n", {"count": "none"}),
        (workbook(notes=[["hello"]], data=[[12.5], ["1300+"], [48]]), {"sheet": "data"}),
    ],
    ids=label,
)  # fmt: skip
def test_options_settle_what_the_file_does_not(content, options):
    assert read(content, **options) == RIGHT


def test_counts_entries_and_intervals():
    assert read("qty,entry age,age,F/S\n3,1,5,F\n9,0,7,S\n") == [(5, 5, 3, 1), (7, INF, 9, 0)]
    assert read("Start\tEnd\tFrequency\n*\t5\t9\n5\t\t4\n") == [(0, 5, 9, 0), (5, INF, 4, 0)]
    late = read("start,stop,event\n1,5,1\n2,7,0\n", entry="start", time="stop")
    assert late == [(5, 5, 1, 1), (7, INF, 1, 2)]


def test_numbers_that_look_alike():
    assert read("1.234\n5.678\n")[0][0] == read("time;x1\n1,234;a\n0,5;b\n")[0][0] == 1.234
    assert read('time\n"1,234"\n2.5\n')[0][0] == read("time\n1,234\n", decimal=".")[0][0] == 1234
    assert read(workbook(data=[["time"], [1.234], [567]]))[0][0] == 1.234
    assert len(read("0.1 0.2 1 1 1\n2 3 6 7 11\n12\n")) == 11


@pytest.mark.parametrize(
    "content, message",
    [
        ("time,status\n1,0\n2,1\n", "status holds 0, 1.*failure_code="),
        ("time,censor\n1,1\n2,2\n", "censor holds 1, 2.*failure_code="),
        ("time,status\n1,1\n2,1\n", "failure_code="),
        ("time,status\n1,T\n2,F\n", "failure_code="),
        ("time,event\n1,1\n2,2\n", "line 3: event holds '2'"),
        ("time,failed\n1,F\n2,F\n", "'failed' or 'false'"),
        ("time,status\n1,F\n2,Faild\n", "line 3: status holds 'Faild'"),
        ("time,status\n1,F\n\n2,\n", "line 4: status is blank"),
        ("time,flag\n1,0\n2,1\n", "'flag' may say which units failed"),
        ("time,number\n1,5\n2,5\n", "may count the units"),
        ("time\n900\n1,234\n", "line 3: 1,234 could be"),
        ("time;status\n900;F\n1.234;S\n", "line 3: 1.234 could be"),
        ("time;status\n1,5;F\n2.5;S\n", "line 3: .*different decimal marks"),
        ("1,234\n", "decimal"),
        ("12,5\n13,75\n", "line 1 .*decimal"),
        ("3 1\n8 0\n", "no header"),
        ("time,status\n1,5,F\n", "line 2 has 3 cells"),
        ("time,n\n1,1\n2 h,1\n", "line 3: time holds '2 h'"),
        ("n/a\n1\n2\n", "line 1: .*'n/a'"),
        ("time\n1\n-2\n", "line 3: .*negative"),
        ("time\n1\n0\n", "line 3: .*time 0"),
        ("time\n1\n1_0\n", "line 3: "),
        ("time,status\n1,F\ntime,status\n2,F\n", "line 3: "),
        ("1,F\ntime,status\n2,F\n", "line 1 looks like data"),
        ("unit,time\na,1\nTotal,1\n", "line 3 looks like a total"),
        ('time,note\n1,"open\n2,x\n', "line 2: a quotation mark"),
        ("time,status\n1+,F\n", r"line 2: the time ends in \+"),
        ("hours,cycles\n1,2\n", "'hours', 'cycles' could be the time"),
        ("foo,bar\n1,2\n", "among 'foo', 'bar'.*time="),
        ("start,stop,event\n0,5,1\n", "entry='start' and time='stop'"),
        ("start,end\n*,*\n1,2\n", "line 2: both ends are open"),
        ("time\n", "no data below"),
        ("\n \n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0abcdefg", "neither text nor an xlsx"),
        (b"PK\x03\x04 broken", "no readable xlsx"),
        (workbook(a=[[1]], b=[[2]]), "sheet="),
    ],
    ids=label,
)
def test_what_is_ambiguous_or_wrong_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_failure_code_leaves_room_for_one_other():
    with pytest.raises(ValueError, match="line 4: c holds '7'"):
        read("x,c\n1,0\n2,1\n3,7\n", failure_code=0)
    with pytest.raises(ValueError, match="No row of status holds"):
        read(PLAIN, failure_code="X")


def test_the_size_limit(tmp_path, monkeypatch):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(source.SIZE_LIMIT + 1)
    with pytest.raises(ValueError, match="200 MB"):
        bs.read_life_data(path)
    packed = workbook(data=[[1]] * 2000)
    monkeypatch.setattr(source, "SIZE_LIMIT", 2 * len(packed))
    for content in packed, "1\n" * 2 * len(packed):
        with pytest.raises(ValueError, match="larger than the limit"):
            read(content)


def test_without_openpyxl(monkeypatch):
    content = workbook(data=[[1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"bathtub_stats\[xlsx\]"):
        read(content)

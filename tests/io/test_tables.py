"""The reader gives the clean file's numbers however the file was saved, or names the cause and the option."""

import os
import zipfile

import openpyxl
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin._limits import FILE_BYTES
from symruin.io._numerals import numeral
from symruin.io._output import csv_text, write_file
from symruin.io._tables import read_table

LOSSES = [sp.Rational("1234.5"), sp.Rational("0.25"), sp.Integer(1000000)]
CLEAN = "Place,Loss\nÅrhus,1234.5\nKøge,0.25\nRibe,1000000\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(formats=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        for cell, layout in dict(formats).items():
            page[cell].number_format = layout
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    table = read_table(saved(CLEAN.encode(encoding)))
    assert (table.numbers("Loss"), table.rows[0].cells[0]) == (LOSSES, "Århus")


def test_a_code_page_is_never_guessed_in_silence(saved, caplog):
    path = saved("Город,Loss\nОмск,1\n".encode("cp1251"))
    read_table(path)
    assert "option encoding" in caplog.text
    assert read_table(path, encoding="cp1251").rows[0].cells[0] == "Омск"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("Loss", "  LOSS\u00a0"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Fire losses\n\n" + CLEAN,
        "Fire losses,\nin kroner,\n" + CLEAN,
        "Fire losses of 1980, as reported\n" + CLEAN,
        "Year,1980\n\n" + CLEAN,
        ",Place,Loss\n0,a,1234.5\n1,b,0.25\n2,c,1e6\n",
        "Place;Loss\na;1234,5\nb;0,25\nc;1000000\n",
        "Place;Loss\na;1.234,50 €\nb;0,25 €\nc;1.000.000 €\n",
        "Place;Loss\na;1\u202f234,5\nb;,25\nc;1\u00a0000\u00a0000\n",
        "Place;Loss\na;CHF 1'234.50\nb;CHF 0.25\nc;CHF 1’000’000\n",
        'Place,Loss\na, "$1,234.50" \nb,$0.25\n"c\nd","$10,00,000"\n',
        "Loss\n1234,5\n0,25\n1000000\n",
        "Loss\n1,234.5\n25%\n1,000,000\n",
    ],
)
def test_layouts(saved, text):
    assert read_table(saved(text)).numbers("loss") == LOSSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Place;Loss\na;1.234\nb;5\n", "line 2.*1.234 or 1234.*option decimal"),
        ("Share;Loss\n0.5;1.200\n", "option decimal"),
        ("Share\tLoss\n0,5\t1.200\n", "option decimal"),
        ('Place,Loss\na,"1,234"\n', "line 2.*1234 or 1.234.*option decimal"),
        ("Place;Loss\na;1.5\nb;2,5\n", "point.*line 2.*comma.*line 3"),
        ("Place,Loss\na,1\nb,1,234\n", "line 3: 3 cells"),
        ("Place,Loss\na,1\nb,\nc,2\n", "line 3: Loss is empty"),
        ("Place,Loss\na,1\nb\nc,2\n", "line 3: Loss is empty"),
        ("Place,Loss\na,n/a\nb,2\n", "line 2: Loss is 'n/a'"),
        ("Place,Loss\na,pending\nb,2\n", "line 2: Loss is 'pending'"),
        ("Loss\npending\n2\n", "line 2: Loss is 'pending'"),
        ("Place,Loss\na,NaN\n", "line 2.*not a number"),
        ("Place,Loss\na,12²\n", "line 2.*not a number"),
        ("Place,Loss\na,1\nb,2\nTotal,3\n", "line 4.*total"),
        ("Place,Loss\na,$1\nb,€2\n", "mixes the currencies"),
        ('Place,Loss\n"a,1\nb,2\n', "line 2.*quotation marks"),
        ('Place,Loss\n"a,1\nb,2\nc",3\n', "line 2.*quotation mark"),
        ("Loss,loss\n1,2\n", "several columns named"),
        ("Place,Cost\na,1\n", "no column 'Loss'.*Place, Cost"),
        ("Place,Loss\n", "at least one row"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0 old", "xlsx"),
        (b"PK\x03\x04 broken", "as a workbook"),
        (b"Loss\n\x81\x00\x8d", "option encoding"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(sr.ModelError, match=message):
        read_table(saved(text)).numbers("Loss")


def test_the_option_settles_the_decimal_mark(saved):
    path = saved("Place;Loss\na;1.234\n")
    assert sr.Empirical.read(path, column="Loss", decimal=",").samples == (1234,)
    assert sr.Empirical.read(path, column="Loss", decimal=".").samples == (sp.Rational("1.234"),)


def test_no_row_is_dropped_in_silence(saved, caplog):
    assert read_table(saved("5\n6\n")).numbers(None) == [5, 6]
    assert read_table(saved("2026\n6\n"), header=1).numbers(None) == [6]
    read_table(saved("Fire losses\n\n" + CLEAN))
    assert "no header" in caplog.text and "'Fire losses' above it" in caplog.text


def test_a_header_may_hold_numbers(saved):
    assert read_table(saved("Table 1\nu,1,5\n0,0.5,0.7\n10,0.1,0.2\n")).header == ("u", "1", "5")


@pytest.mark.parametrize(
    ("cell", "plain"),
    [("(12.50)", "-12.50"), ("−3", "-3"), ("4.10%", "4.10e-2"), ("3.59×10⁻¹⁰", "3.59e-10"), ("0.123 456", "0.123456")],
)
def test_numerals_keep_their_last_place(cell, plain):
    assert numeral(cell).point == plain


@given(st.decimals(-(10**12), 10**12, places=2), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouping_reads_back(amount, marks):
    cell = f"{amount:,}".translate(str.maketrans(",.", marks))
    assert sp.Rational(numeral(cell).read(marks[1])) == sp.Rational(str(amount))


def test_workbooks(workbook):
    rows = [["Fire losses"], [], [None, "Place", "Loss"], [None, "a", 1234.5], [None, "b", " 0,25"], [None, "c", 1e6]]
    assert read_table(workbook(Empty=[], Data=rows)).numbers("Loss") == LOSSES
    both = workbook(Notes=[["words"]], Data=rows)
    with pytest.raises(sr.ModelError, match="option sheet.*Notes, Data"):
        read_table(both)
    assert read_table(both, sheet="data").numbers("Loss") == read_table(both, sheet=2).numbers("Loss") == LOSSES


def test_a_workbook_gives_the_precision_that_it_displays(workbook):
    formats = {"A2": "0.0000", "A3": "0.0%", "A4": "0.00E+00", "A5": '#,##0.00 "kr"'}
    table = read_table(workbook(formats, Data=[["psi"], [0.25], [0.12345], [0.000123456], [2.5], [0.125]]))
    assert [table.printed(row, 0) for row in table.rows] == ["0.2500", "0.123", "0.000123", "2.50", "0.125"]
    assert table.number(table.rows[1], 0) == sp.Rational("0.12345")


def test_a_formula_without_a_value_is_not_a_blank_row(workbook):
    with pytest.raises(sr.ModelError, match="line 3.*formulas have values"):
        read_table(workbook(Data=[["Loss"], [1], ["=A2*2"]])).numbers(None)


def test_large_files_are_refused_unread(saved, monkeypatch):
    os.truncate(path := saved(""), FILE_BYTES + 1)
    with pytest.raises(sr.LimitError, match="size"):
        read_table(path)
    monkeypatch.setattr("symruin.io._workbooks.FILE_BYTES", 1000)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 10_000)
    with pytest.raises(sr.LimitError, match="unpacked size"):
        read_table(path)


def test_written_csv_cannot_start_a_formula():
    assert csv_text([["=1+1", " @a", "-x", "-1.5", "1/3"]]) == "'=1+1,' @a,'-x,-1.5,1/3\n"


def test_a_failed_write_leaves_the_file_whole(saved, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path = saved("before")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(sr.ModelError, match="No space"):
        write_file(path, "after")
    assert path.read_text() == "before" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("first", ["1O", "10k", "n/a", "#N/A"])
def test_a_faulty_first_number_is_not_taken_for_a_header_in_silence(tmp_path, caplog, first):
    (file := tmp_path / "losses.csv").write_text(f"{first}\n20\n30\n")
    try:
        sr.Empirical.read(file)
    except sr.ModelError as error:
        assert first in str(error)
    else:
        assert f"{first!r} may be a faulty number" in caplog.text

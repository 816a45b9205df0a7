"""The start of benchmarks/fuzz.py, and what its longer runs have found."""

from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest
import xlsxwriter
from helpers import ROOT

from experiments.errors import InputError
from experiments.files import decoded
from experiments.tables.reading import read_table

CASES = {
    **dict.fromkeys(["csv", "programs", "ztree", "sbj", "otree", "json", "xlsx", "dta", "parquet"], 30),
    **dict.fromkeys(["asc", "to-server", "to-station"], 400),
    "sav": 8,  # each takes a process
}


@pytest.fixture
def fuzz(monkeypatch):
    pytest.importorskip("resource")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("fuzz")


@pytest.mark.parametrize("name", CASES)
def test_damaged_input_is_read_or_refused_clearly(fuzz, name):
    assert set(fuzz.targets()) == set(CASES)
    assert {fuzz.verdict(name, sample, Path("file")) for sample in fuzz.targets()[name].samples} == {"read"}
    verdicts = Counter(fuzz.verdict(name, fuzz.case(name, 1, number), Path("file")) for number in range(CASES[name]))
    assert set(verdicts) == {"read", "refused"}


def test_a_million_carriage_returns_or_spaces_do_not_hang_the_readers():
    assert decoded(b"a" + b"\r" * 10**6 + b"b\r\r\nc\r\nd", Path("f"))[0] == "a" + "\n" * 10**6 + "b\nc\nd"
    Path("f.csv").write_text(" " * 10**6 + "a,b\n1,2\n")
    assert list(read_table(Path("f.csv")).headings) == ["a", "b"]


def test_a_stray_cell_far_out_is_named_and_a_stray_format_is_harmless():
    for name, value in (("stray.xlsx", "x"), ("format.xlsx", None)):
        with xlsxwriter.Workbook(name) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["subject", "x"])
            sheet.write_row(1, 0, [1, 2])
            sheet.write("XFD5000", value, book.add_format({"bold": True}))
    assert len(read_table(Path("format.xlsx"))) == 1
    with pytest.raises(InputError, match="column XFD and row 5000"):
        read_table(Path("stray.xlsx"))


def test_an_spss_file_that_crashes_its_library_is_refused(fuzz):
    Path("d.sav").write_bytes(fuzz.case("sav", 7, 1158))
    with pytest.raises(InputError, match="cannot be read as an SPSS file"):
        read_table(Path("d.sav"))

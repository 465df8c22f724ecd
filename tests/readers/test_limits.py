"""The stated limits, lowered where a file at the real limit would be slow to make."""

import gzip
import struct
import sys
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

import mortlab as ml
from mortlab.readers import limits

TABLE = pd.DataFrame({"age": range(100), "deaths": 1, "exposure": 1000})


def refuses_in_little_memory(path, message):
    read = ml.read
    tracemalloc.start()
    try:
        with pytest.raises(ml.DataError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * limits.MEGABYTE
    finally:
        tracemalloc.stop()


def pack(path, member, size):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(member, b" " * size)
        if path.suffix == ".xlsx":
            archive.writestr("xl/workbook.xml", "")
    return path


def test_a_large_file_is_not_opened(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + limits.MEGABYTE)
    refuses_in_little_memory(tmp_path / "large.csv", "201 MB, above the limit of 200 MB")


@pytest.mark.parametrize(
    ("name", "member", "limit"),
    [
        ("a.zip", "table.csv", "FILE_BYTES"),
        ("a.xlsx", "xl/worksheets/sheet1.xml", "UNPACKED_BYTES"),
        ("a.xlsx", "xl/sharedStrings.xml", "SHARED_TEXT_BYTES"),
        ("a.xlsx", "xl/styles.xml", "STYLE_BYTES"),
    ],
)
def test_a_large_member_is_not_unpacked(tmp_path, monkeypatch, name, member, limit):
    monkeypatch.setattr(limits, limit, 20 * limits.MEGABYTE)
    path = pack(tmp_path / name, member, 30 * limits.MEGABYTE)
    refuses_in_little_memory(path, "unpacks to 30 MB, above the limit of 20 MB")


@pytest.mark.parametrize(("name", "member"), [("a.zip", "table.csv"), ("a.xlsx", "[Content_Types].xml")])
def test_a_member_that_understates_its_size(tmp_path, name, member):
    path = pack(tmp_path / name, member, size := 30 * limits.MEGABYTE)
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", size), struct.pack("<I", 1000)))
    refuses_in_little_memory(path, "damaged")


def test_too_many_rows_are_refused_before_parsing(write):
    refuses_in_little_memory(write("1\n" * (limits.ROWS + 1)), "more rows than the limit of 3,000,000")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(("limit", "what"), [("ROWS", "rows"), ("CELLS", "cells")])
def test_counts(tmp_path, monkeypatch, suffix, limit, what):
    path = tmp_path / f"table.{suffix}"
    (TABLE.to_csv if suffix == "csv" else TABLE.to_excel)(path, index=False)
    assert len(ml.read(path)) == 100
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(ml.DataError, match=f"more {what} than the limit of 50"):
        ml.read(path)


def test_a_gzip_file_is_held_to_the_limit_when_unpacked(write, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20 * limits.MEGABYTE)
    path = write(gzip.compress(b" " * 30 * limits.MEGABYTE, 1))
    refuses_in_little_memory(path, "unpacks to at least 21 MB, above the limit of 20 MB")


@pytest.mark.parametrize("cell", ["XFD1048576", "CA1000000"])
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on a process's memory")
def test_a_stray_cell_far_from_the_table(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[cell] = "age"
    book.save(tmp_path / "far.xlsx")
    refuses_in_little_memory(
        tmp_path / "far.xlsx", "more memory than the limit of 2,000 MB. Delete any stray"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on a process's memory")
def test_a_long_text_in_many_cells(tmp_path, monkeypatch):
    """The file stores the text once, but the parser copies it: 30,000 characters in 20,000 cells."""
    monkeypatch.setattr(limits, "WORKBOOK_MEMORY", 200 * limits.MEGABYTE)
    TABLE.to_excel(tmp_path / "small.xlsx", index=False)
    cells = '<row><c t="s"><v>0</v></c></row>' * 20_000
    parts = {
        "xl/sharedStrings.xml": f"<sst><si><t>{'a' * 30_000}</t></si></sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
    }
    with (
        zipfile.ZipFile(tmp_path / "small.xlsx") as small,
        zipfile.ZipFile(tmp_path / "text.xlsx", "w") as text,
    ):
        for name in {*small.namelist(), *parts}:
            text.writestr(name, parts.get(name) or small.read(name))
    refuses_in_little_memory(tmp_path / "text.xlsx", "more memory than the limit of 200 MB")

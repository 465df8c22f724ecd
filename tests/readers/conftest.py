import os
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import mortlab as ml


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """`ml.read` on the content of a file."""
    return lambda content, **options: ml.read(write(content), **options)


@pytest.fixture(scope="session")
def formats():
    """The folder of real downloads, which their publishers' terms keep out of the repository."""
    folder = Path(os.environ.get("MORTLAB_DATA", "data")).resolve().parent / "formats"
    if not folder.is_dir():
        pytest.skip("needs publishers' real files in a folder `formats` beside MORTLAB_DATA")
    return folder


@pytest.fixture(params=["xlsx", "xls", "ods"])
def workbook(request, tmp_path):
    """Write {sheet name: rows} in each of the three formats."""

    def workbook(sheets, hidden=()):
        path = tmp_path / f"book.{request.param}"
        {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[request.param](path, sheets, hidden)
        return path

    return workbook


def write_xlsx(path, sheets, hidden=()):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_ods(path, sheets, hidden=()):
    """The parts of an OpenDocument spreadsheet that hold its values, marked up as LibreOffice does."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, bool):
            kind = f'"boolean" office:boolean-value="{str(value).lower()}"'
        elif isinstance(value, datetime):
            kind = f'"date" office:date-value="{value.date()}"'
        elif isinstance(value, str):
            kind = '"string"' + ' office:string-value="" calcext:value-type="error"' * (value == "#DIV/0!")
        else:
            kind = f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"hidden" if name in hidden else "shown"}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    style = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{style}{tables}</office:document-content>")


def write_xls(path, sheets, hidden=()):
    """The few BIFF8 records that make a workbook: no kept library writes this format."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HHHH8x", 0x600, kind, 1, 1997))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, isinstance(value, datetime))
        if isinstance(value, datetime):
            value = (value - datetime(1899, 12, 30)).days
        if isinstance(value, bool) or value == "#DIV/0!":
            return record(0x205, place + (bytes([value, 0]) if isinstance(value, bool) else b"\x07\x01"))
        if isinstance(value, str):
            text = value.encode("utf-16-le")
            return record(0x204, place + struct.pack("<HB", len(text) // 2, 1) + text)
        return record(0x203, place + struct.pack("<d", value))

    def index(offsets):
        styles = [record(0xE0, struct.pack("<HH16x", 0, number_format)) for number_format in (0, 14)]
        names = [
            record(
                0x85, struct.pack("<IBBBB", at, name in hidden, 0, len(name), 1) + name.encode("utf-16-le")
            )
            for name, at in zip(sheets, offsets, strict=True)
        ]
        return b"".join([begin(5), *styles, *names, record(0xA)])

    body, offsets, start = b"", [], len(index([0] * len(sheets)))
    for rows in sheets.values():
        offsets.append(start + len(body))
        cells = [cell(i, j, v) for i, row in enumerate(rows) for j, v in enumerate(row) if v is not None]
        body += b"".join([begin(0x10), *cells, record(0xA)])
    path.write_bytes(_compound_file(index(offsets) + body))


def _compound_file(stream, sectors=126):
    """The container: a header, one sector of chains, one of directory, and the stream."""
    free, end = -1, -2
    header = struct.pack("<16xHHHHH10xiiiiiiii", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, end, 0, end, 0)
    chains = struct.pack("<128i", -3, end, *range(3, sectors + 2), end)

    def entry(name, kind, child, first, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xii4x", text, len(text), kind, 1, free, free, child, first, size)

    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 512 * sectors)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + header + struct.pack("<109i", 0, *[free] * 108)
    return header + chains + directory.ljust(512, b"\0") + stream.ljust(512 * sectors, b"\0")

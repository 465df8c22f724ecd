"""Compressed files, and formats that are not read."""

import bz2
import gzip
import lzma

import pytest

import mortlab as ml

TABLE = b"age,deaths,exposure\n60,5,90\n"


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_compressed_file(read, module):
    packed = module.compress(TABLE)
    assert read(packed).to_numpy().tolist() == [[60, 5, 90]]
    with pytest.raises(ml.DataError, match="damaged or incomplete"):
        read(packed[:-9])


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"%PDF-1.7\n", "paste the table into a spreadsheet"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"<stata_dta><header>", "read_stata"),
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (b'[{"age": 60, "deaths": 5}]', "read_json"),
        (b'<?xml version="1.0"?>\n<XTbML>', "CSV file from mort.soa.org"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it first"),
        (bytes(range(1, 9)) * 9, "Save it as CSV"),
    ],
)
def test_another_format_is_told_how_to_convert(read, start, advice):
    with pytest.raises(ml.DataError, match=advice):
        read(start)

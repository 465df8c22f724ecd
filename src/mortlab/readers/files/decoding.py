"""From bytes to text."""

import codecs
import re

from mortlab.errors import DataError, argument
from mortlab.readers.files.paths import File

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_WEB_PAGE = re.compile(
    r"\s*(<!--.*?-->\s*)?<(!doctype|html|head|body|\?xml|table|meta|script)\b", re.I | re.S
)
_OTHER_FORMATS = {
    rb"%PDF": "a PDF. Look for the publisher's CSV or Excel file, or paste the table into a spreadsheet",
    rb"PAR1|ARROW1|FEA1": "Parquet or Feather. Save it as CSV from the program that wrote it",
    rb"<stata|[n-s][\x01\x02]\x01": "Stata's. Convert it with pandas.read_stata(path).to_csv('table.csv')",
    rb"\$FL[23]": "SPSS's. Export it from SPSS as CSV",
    rb"\0{12}\xc2\xea|HEADER RECORD\*": "SAS's. Convert it with pandas.read_sas(path).to_csv('table.csv')",
    rb"SQLite format|.{4}Standard (Jet|ACE)": "a database. Export the table as CSV",
    rb"7z\xbc|Rar!|.{257}ustar|\x28\xb5\x2f\xfd": "an archive other than zip or gzip. Unpack it first",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Download CSV, or try pandas.read_json(path).to_csv('table.csv')",
    rb".{0,200}<XTbML": "XTbML. Download the table's CSV file from mort.soa.org",
    rb"\{\\rtf": "rich text. Save it as plain text, or paste the table into a spreadsheet",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(file: File, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether bytes that are not UTF-8 had to be taken as Windows-1252.

    Numbers, dates and the usual column names are the same in every code page. The guess matters only
    for a label, so it is judged where a label is read.
    """
    for magic, advice in _OTHER_FORMATS.items():
        if re.match(magic, file.content[:1000], re.S):
            raise DataError(f"In {file.name}: this is not a text, CSV or workbook file, but {advice}.")
    encoding = _declared(file.content) or encoding or _unmarked_utf16(file.content)
    guessed = False
    try:
        text = file.content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"In {file.name}: the text is not valid {encoding} ({error}). "
                f"The file is damaged, or needs another {argument('encoding')}."
            ) from None
        text, guessed = file.content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    start = text[:4000]
    if not text or text.isspace():
        raise DataError(f"In {file.name}: the file is empty.")
    if _WEB_PAGE.match(start):
        raise DataError(
            f"In {file.name}: this is a web page (HTML or XML), not a table. A site such as mortality.org "
            "sends its login page in place of the data: log in and download the file again. "
            "If a spreadsheet program opens it, save it as xlsx or CSV."
        )
    if len(_CONTROL.findall(start.replace("\x00", ""))) > len(start) / 50:
        raise DataError(
            f"In {file.name}: this is not a text, CSV or workbook file. Save it as CSV from its own program."
        )
    return text, guessed


def _declared(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None

"""Naming the kinds of file that people try, and that hold no table we can read."""

import io
import re
import zipfile

from popwidgets.errors import DataError

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_EXPORT = "Export the table from it as CSV or xlsx."
_COPY = "Copy the table into a spreadsheet, and save that as CSV or xlsx."
_UNPACK = "Unpack it, and give the file that holds the table."
_RESAVE = "Open it, and save it as xlsx or CSV."
_PROJECT = " If it is part of a Distance for Windows project, give that to distance.read."
_PANDAS = "Read it with pandas and pass the DataFrame, or export it as CSV."

# How a file starts. No text table starts so, even one whose first column is called PAR1 or BM.
_STARTS = (
    (rb"SQLite format 3\x00.{52}GP(KG|1)", "a GeoPackage", _EXPORT),
    (rb"SQLite format 3\x00", "a SQLite database", _EXPORT),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE) DB", "an Access database", _EXPORT + _PROJECT),
    (rb".{8}DUCK.\x00", "a DuckDB database", _EXPORT),
    (rb"%PDF-\d", "a PDF document", _COPY),
    (rb"\{\\rtf", "an RTF document", _COPY),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet file", _PANDAS),
    (rb"ARROW1\x00|FEA1\x00", "an Arrow or Feather file", _PANDAS),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _EXPORT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\$FL[23]@\(#\)", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _PANDAS),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", _PANDAS),
    (rb"\x00\x00\x27\x0a", "a shapefile", "Export its attribute table as CSV."),
    (rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f]...\x00", "a dBase table", _RESAVE),
    (rb"\x89PNG", "a PNG image", _COPY),
    (rb"\xff\xd8\xff", "a JPEG image", _COPY),
    (rb"GIF8[79]a", "a GIF image", _COPY),
    (rb"II\*\x00|MM\x00\*", "a TIFF image", _COPY),
    (rb"BM....\x00{4}", "a BMP image", _COPY),
    (rb"RIFF....WEBP", "a WebP image", _COPY),
    (rb"\x00...ftyp(hei|mif|avif)", "a HEIC or AVIF image", _COPY),
    (rb"\x00...ftyp|RIFF....(WAVE|AVI )|ID3[\x02-\x04]|fLaC\x00|OggS\x00", "a recording", _COPY),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]", "an archive", _UNPACK),
    (rb"(\xef\xbb\xbf)?\s*(?i:<!doctype html|<html|<table)", "a web page", _RESAVE),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "an XML file", _EXPORT),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:', "a JSON file", _PANDAS),
)
# A file that a zip archive holds.
_MEMBERS = (
    ("word/document.xml", "a Word document", _COPY),
    ("ppt/presentation.xml", "a PowerPoint presentation", _COPY),
    ("xl/workbook.bin", "a binary Excel workbook (xlsb)", _RESAVE),
    ("Index/Document.iwa", "an Apple Numbers or Pages document", _EXPORT),
)
# A stream that an old Office file holds.
_STREAMS = (
    ("EncryptedPackage", "a workbook with a password", "Save a copy without the password."),
    ("WordDocument", "a Word document", _COPY),
    ("PowerPoint Document", "a PowerPoint presentation", _COPY),
)


def refuse_other_kinds(content: bytes, name: str) -> None:
    """Refuse a file of a kind that is known, and is not one that we read."""
    if found := _kind(content):
        kind, advice = found
        raise DataError(f"{name} is {kind}, not a table that can be read. {advice}")


def _kind(content: bytes) -> tuple[str, str] | None:
    if content.startswith(ZIP):
        return _zipped_kind(content)
    if content.startswith(OLD_OFFICE):
        if "Workbook\0".encode("utf-16-le") in content:
            return None
        for stream, kind, advice in _STREAMS:
            if f"{stream}\0".encode("utf-16-le") in content:
                return kind, advice
    for start, kind, advice in _STARTS:
        if re.match(start, content[:1000], re.DOTALL):
            return kind, advice
    return None


def _zipped_kind(content: bytes) -> tuple[str, str] | None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None  # the reader of workbooks will say that it is damaged
    for member, kind, advice in _MEMBERS:
        if member in members:
            return kind, advice
    if b"application/vnd.oasis.opendocument.text" in content[:100]:
        return "an OpenDocument text", _COPY
    if "content.xml" in members or "[Content_Types].xml" in members:
        return None
    return "a zip archive", _UNPACK

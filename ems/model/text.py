"""Text files as editors and spreadsheets really save them."""

import codecs
import logging
import re

from ems.model.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "an Excel workbook or a zip archive: unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook: save the sheet as CSV"),
    (b"\x1f\x8b", "a gzip archive: unpack it"),
    (b"%PDF-", "a PDF: download the data as CSV"),
    (b"{\\rtf", "rich text: save it as plain text"),
)


def decode(raw: bytes) -> str:
    """The file's text with `\\n` line ends, from UTF-8, -16 or -32, or Windows-1252."""
    for start, what in _NOT_TEXT:
        if raw.startswith(start):
            raise InputError(f"this is {what}")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            name = encoding.removesuffix("-sig").upper()
            raise InputError(f"the file begins as {name} but is damaged: save it again") from None
        text = _mend(raw)
    text = text.rstrip("\0\x1a")  # padding, and DOS's end of file
    if "\0" in text:
        raise InputError("this is not a text file: save it as plain text, such as CSV in UTF-8")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _mend(raw: bytes) -> str:
    """Whatever is not UTF-8 is taken for Windows-1252, so that one stray byte spoils nothing."""
    text = raw.decode("utf-8", errors="surrogateescape")
    if re.search("[\udc80-\udcff]{3}", text):  # Western words seldom have three such in a row
        log.warning("the file is not UTF-8, so some letters may be wrong: save it as UTF-8")
    western = bytes(range(128, 256)).decode("cp1252", errors="replace")
    return text.translate(dict(enumerate(western, 0xDC80)))


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:200]
    if head.count(0) > len(head) / 3:  # UTF-16 with no mark: every other byte of ASCII is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"

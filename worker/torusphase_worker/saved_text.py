"""From the bytes of a text file to its text, whichever editor or spreadsheet saved it."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a word processor's file",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}
_LINE_END = re.compile(r"\r\r\n|\r\n?")  # Python's csv module doubles the return on Windows, unless told not to.


def saved_text(data: bytes) -> str:
    """The text, with no byte-order mark and with newlines for line ends. Raises ValueError with the cause."""
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise ValueError(f"is {kind}; save it as plain text")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _LINE_END.sub("\n", data[: error.start].decode(encoding, "replace")).count("\n") + 1
        name = "UTF-8 or Windows-1252" if encoding == "cp1252" else encoding[:6].upper()
        raise ValueError(f"line {line} is not {name} text; save it as UTF-8") from None
    # DOS tools end a file with Ctrl-Z.
    return _LINE_END.sub("\n", text).lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Our files are mostly ASCII, so a wide encoding shows in which bytes of every four are zero.
    match [4 * data[place::4].count(0) > len(data[place::4]) for place in range(4)]:
        case [False, _, True, True]:
            return "utf-32-le"
        case [True, True, _, False]:
            return "utf-32-be"
        case [False, odd, False, last] if odd or last:
            return "utf-16-le"
        case [first, False, even, False] if first or even:
            return "utf-16-be"
    # Windows-1252 hardly ever spells a UTF-8 character by chance, so a file that has one is UTF-8, damaged or not.
    return "cp1252" if data.decode("utf-8", "ignore").isascii() else "utf-8"

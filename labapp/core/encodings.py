"""Reads text files in whatever encoding they were saved, and makes text safe to show."""

import codecs
from pathlib import Path

from fitting.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1 << 16  # bytes


def printable(text: str) -> str:
    """On one line, with a space for each control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def inert_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unless it is over `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            data = b"" if size > limit else file.read(size or limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if max(size, len(data)) > limit:
        raise InputError(f"{path} is over the limit of {limit / 1e6:g} MB for this kind of file.")
    return data


def decode(data: bytes, path: Path) -> tuple[str, str]:
    """The text, with its lines ending in \\n, and the name of its encoding."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "replace" if encoding in ("cp1252", "utf-8") else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path} is damaged or cut short: it is not valid {encoding} text.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE]
    # In UTF-16, every other byte of digits and Latin letters is zero.
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > 0.3 * len(head) and min(even_zeros, odd_zeros) < 0.05 * len(head):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if _is_valid(data, "utf-8") or _is_utf8_with_strays(head):
        return "utf-8"
    return _legacy_encoding(data)


def _is_valid(data: bytes, encoding: str) -> bool:
    if data.isascii():
        return True
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_utf8_with_strays(head: bytes) -> bool:
    """Whether sound UTF-8 letters far outnumber the bytes that are not UTF-8."""
    decoded = head.decode("utf-8", "replace")
    strays = decoded.count("\ufffd")
    sound = sum(not character.isascii() for character in decoded) - strays
    return sound > 2 * strays + 1


def _legacy_encoding(data: bytes) -> str:
    """Guessing from a few bytes in a file of numbers is unsound, so Western code pages go by their unit signs."""
    head = data[:_SAMPLE] + data[_SAMPLE:][-_SAMPLE:]
    signs = {
        encoding: sum(sign in head.decode(encoding, "replace") for sign in ("°C", "µA", "µV", "m²"))
        for encoding in ("cp1252", "cp850", "mac_roman")
    }
    if any(signs.values()):
        return max(signs, key=signs.__getitem__)
    words = [word for word in head.split() if not word.isascii()]
    if sum(byte > 127 for word in words for byte in word) < 0.4 * sum(map(len, words)):
        return "cp1252"  # accents among Latin letters
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=["cp1251", "cp932", "gb18030", "cp949", "cp1253"]).best()
    return best.encoding if best and _is_valid(data, best.encoding) else "cp1252"

"""Text files as editors and spreadsheets save them."""

import codecs
import contextlib
import re

from .encodings import guess
from .errors import SettingsError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows saves wider sets under these names.
_AS_WINDOWS_HAS_IT = {"shift_jis": "cp932", "euc_kr": "cp949", "gb2312": "gbk", "big5": "cp950"}


def unicode_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if len(head) >= 4:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 50:
            return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes, name: str) -> str:
    """For files of which only the codes and numbers are used, which no wrong guess can garble."""
    return read_text(raw, name)[0]


def read_text(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with Unix line ends, and a note if its letters are a guess. `encoding` is for all but Unicode."""
    try:
        text, note = raw.decode(unicode_encoding(raw) or "utf-8"), ""
    except UnicodeDecodeError as error:
        if unicode_encoding(raw):
            raise SettingsError(f"{name} is damaged: it is not valid {error.encoding} text.") from None
        text, note = _legacy(raw, name, encoding)
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n"), note


def _legacy(raw: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    if encoding:
        with contextlib.suppress(UnicodeError):
            return raw.decode(_AS_WINDOWS_HAS_IT.get(codecs.lookup(encoding).name, encoding)), ""
    assumed, text = guess(raw)
    at = next((i for i, letter in enumerate(text) if not letter.isascii() and letter not in "°\xa0"), None)
    if at is None:
        return text, ""
    word = re.split(r"[\s,;|\"]", text[max(0, at - 12) : at])[-1] + re.split(r"[\r\n\t,;|\"]", text[at : at + 16])[0]
    read = f"was read as {assumed}, which gives {word!r}"
    if encoding:
        return text, f"{name} is neither UTF-8 nor {encoding} (source.encoding), and {read}. Save it as UTF-8."
    advice = f'Set source.encoding = "{assumed}" if that is right, or else to its encoding; or save it as UTF-8.'
    return text, f"{name} is not UTF-8, and {read}. {advice}"

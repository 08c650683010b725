"""Text files as editors and spreadsheets save them."""

import codecs
import re

from .errors import SettingsError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")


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
    """The text, with Unix line ends.

    Unmarked text that is not UTF-8 is tried as Japanese, then as Western European. Codes and numbers are
    ASCII in all of these, so a wrong guess can only garble free text.
    """
    try:
        text = raw.decode(unicode_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        if unicode_encoding(raw):
            raise SettingsError(f"{name} is damaged: it is not valid {error.encoding} text.") from None
        text = _legacy(raw)
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(raw: bytes) -> str:
    for encoding in ("euc_jp", "cp932"):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if _JAPANESE_WORD.search(text):
            return text
    return raw.decode("cp1252", errors="replace")

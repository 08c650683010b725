"""Which of the encodings from before Unicode a text is most likely in."""

import math
import re
from collections.abc import Callable
from itertools import pairwise

# The chance of a character, given the one before it. Names are too few and too short for statistics of language, so
# each chance is only a kind's share of ordinary text, divided by the characters of that kind.
Chance = Callable[[str, str], float]

_ODD = 1e-7
_SIGNS = "°º±µ²\xa0\u2013\u2014\u2018\u2019\u201c\u201d«»№"
_WORDS = 300
_WORD = re.compile(rb"[\x40-\xff]+")


def _western(before: str, letter: str) -> float:
    if not letter.isalpha() or letter in _SIGNS:
        return 1 / 50 if letter in _SIGNS else 1e-4
    is_usual = letter.lower() in "àáâãäåæçèéêíîïñóôöøúüßðþ" and not (before.islower() and letter.isupper())
    return (1 / 30 if is_usual else 1 / 300) * (1 / 20 if before.isalpha() and not before.isascii() else 1)


def _cyrillic(before: str, letter: str) -> float:
    if not "\u0410" <= letter <= "\u044f":
        return 1 / 100 if letter in _SIGNS or letter in "\u0451\u0454\u0456\u0457" else 1e-5
    if (before.isascii() and before.isalpha()) or (before.islower() and letter.isupper()):
        return 1e-4
    return 1 / 80 if before.isupper() and letter.isupper() else 1 / 30


def _code(letter: str, encoding: str) -> bytes:
    return letter.encode(encoding, "ignore")


def _japanese(_: str, letter: str) -> float:
    if "\u3041" <= letter <= "\u30fc":
        return 0.3 / 170
    code = _code(letter, "euc_jp")
    return 0.7 / 2965 if b"\xb0" <= code < b"\xd0" else 0.05 / 300 if b"\xa1" <= code < b"\xa4" else 0.01 / 4000


def _chinese(_: str, letter: str) -> float:
    code = _code(letter, "gb2312")
    return 0.9 / 3755 if b"\xb0" <= code < b"\xd8" else 0.05 / 300 if b"\xa1" <= code < b"\xa4" else 0.01 / 10_000


def _traditional(_: str, letter: str) -> float:
    return 0.95 / 5800 if b"\xa1" <= _code(letter, "cp950") < b"\xc7" else _ODD


def _korean(_: str, letter: str) -> float:
    code = _code(letter, "euc_kr")
    if len(code) != 2 or not b"\xb0" <= code < b"\xc9":
        return 0.05 / 300 if b"\xa1" <= code < b"\xa4" else _ODD
    # Most syllables start with a plain consonant, and end in none or in one of six.
    first, last = (ord(letter) - 0xAC00) // 588, (ord(letter) - 0xAC00) % 28
    return 0.95 / 1200 if first not in (1, 4, 8, 10, 13) and last in (0, 1, 4, 8, 16, 17, 21) else 0.05 / 1150


# Each one's name for the user, which Python also knows; the codec that reads most of it; and its odds beforehand.
_CANDIDATES: tuple[tuple[str, str, Chance, float], ...] = (
    ("Windows-1252", "cp1252", _western, 30),
    ("Shift-JIS", "cp932", _japanese, 30),
    ("EUC-JP", "euc_jp", _japanese, 30),
    ("Windows-1251", "cp1251", _cyrillic, 1),
    ("GBK", "gbk", _chinese, 1),
    ("CP949", "cp949", _korean, 1),
    ("Big5", "cp950", _traditional, 0.3),
)


def guess(raw: bytes) -> tuple[str, str]:
    """The encoding's name, and the text."""
    words = list(dict.fromkeys(word for word in _WORD.findall(raw) if not word.isascii()))[:_WORDS]
    best = -math.inf, "Windows-1252", raw.decode("cp1252", "replace")
    for name, codec, chance, odds in _CANDIDATES:
        try:
            text = raw.decode(codec)
        except UnicodeDecodeError:
            continue
        sample = b" ".join([b"", *words]).decode(codec, "replace")
        score = math.log(odds) + sum(
            math.log(chance(before, letter) if not letter.isascii() else 1 / 30) for before, letter in pairwise(sample)
        )
        best = max(best, (score, name, text))
    return best[1:]

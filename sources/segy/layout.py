"""Where the traces of a SEG-Y or SU file lie. Headers are often wrong, so the layout is the one that fits the file."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..places import Unusable
from .headers import HEADER

FILE_HEADER, TEXT = 3600, 3200
IBM, IEEE = 1, 5
SAMPLE_BYTES = {IBM: 4, 2: 4, 3: 2, IEEE: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
WINDOW = 16 << 20
_MOST_TEXTS, _MOST_EXTRA_HEADERS = 1000, 64
_PRINTABLE = bytes({0, 10, 13, *range(32, 127), *bytes(range(32, 127)).decode().encode("cp037")})
_END_TEXT = re.compile(r"\(\(\s*(seg\s*:\s*)?end\s*text\s*\)\)", re.IGNORECASE)
_FEET = 2


class Content(NamedTuple):
    """A file's size, and a function that gives its bytes from a start to a stop."""

    size: int
    read: Callable[[int, int], np.ndarray]

    @classmethod
    def of(cls, raw: np.ndarray) -> "Content":
        return cls(len(raw), lambda start, stop: raw[start:stop])


class Run(NamedTuple):
    """Traces of one length that follow each other. `at` is where the first one's header starts."""

    at: int
    samples: int
    traces: int


@dataclass(frozen=True)
class Layout:
    """`lead` is the bytes of headers before a trace's samples. `interval_us` is the file header's, or 0.

    `unit` is "m" or "ft" if the file says so. `notes` tell what was overruled, and `cut` how the file falls short.
    """

    order: str
    code: int
    lead: int
    runs: tuple[Run, ...]
    is_su: bool = False
    interval_us: int = 0
    exact_interval_us: float = 0.0
    unit: str = ""
    notes: tuple[str, ...] = ()
    cut: str = ""

    @property
    def traces(self) -> int:
        return sum(run.traces for run in self.runs)

    def size(self, samples: int) -> int:
        return self.lead + samples * SAMPLE_BYTES[self.code]

    @property
    def end(self) -> int:
        return self.runs[-1].at + self.runs[-1].traces * self.size(self.runs[-1].samples)


def byte_order(head: bytes) -> str | None:
    """Of a SEG-Y file, by the code of its sample format."""
    orders = (order for order in "><" if struct.unpack_from(f"{order}h", head, 3224)[0] in SAMPLE_BYTES)
    return next(orders, None) if len(head) >= FILE_HEADER else None


def has_text_header(head: bytes) -> bool:
    return len(head) >= TEXT and len(head[:TEXT].translate(None, _PRINTABLE)) < 0.2 * TEXT


def find_layout(content: Content, code: int | None = None) -> Layout:
    """`code` overrules the file's sample format. Raises `Unusable` for what is neither SEG-Y nor SU."""
    head = content.read(0, FILE_HEADER).tobytes()
    order = byte_order(head)
    # An SU file may happen to hold a format's code there, and its quiet samples look like an empty text header.
    su = _su(content, head)
    if su and not su.cut and (su.traces > 1 or not order):
        return su
    if order and (has_text_header(head) or not su):
        return _segy(content, head, order, code)
    if su:
        return su
    if len(head) == FILE_HEADER and has_text_header(head) and re.match(rb"C ?0?1|\xc3\x40?\xf0?\xf1", head):
        if code:
            counts = {each: struct.unpack_from(f"{each}H", head, 3220)[0] for each in "><"}
            return _segy(content, head, min(counts, key=counts.__getitem__), code)
        found = struct.unpack_from(">h", head, 3224)[0]
        raise Unusable(
            f"has the sample format {found} in its binary header (bytes 3225-3226), which is none of SEG-Y's"
        )
    raise Unusable("is neither SEG-Y nor SU")


def _shape(content: Content, at: int, order: str) -> tuple[int, int]:
    """The count and the interval in a trace's header."""
    return (
        struct.unpack(f"{order}2H", content.read(at + 114, at + 118).tobytes())
        if at + HEADER <= content.size
        else (0, 0)
    )


def _fixed(content: Content, blank: Layout, start: int, samples: int) -> Layout | None:
    """With all traces of one length, if the headers that are then looked at agree on their own count."""
    size = blank.size(samples)
    if not samples or (traces := (content.size - start) // size) < 1:
        return None
    counts = {_shape(content, start + size * n, blank.order)[0] for n in {0, 1 % traces, traces // 2, traces - 1}}
    return replace(blank, runs=(Run(start, samples, traces),)) if len(counts) == 1 else None


def _walked(content: Content, blank: Layout, start: int, usual: int) -> Layout | None:
    """Each trace as long as its own header says."""
    runs: list[Run] = []
    at, ahead = start, 2
    while at + blank.lead <= content.size:
        stated = _shape(content, at, blank.order)[0]
        size = blank.size(samples := stated or usual)
        if not samples or not (traces := min((content.size - at) // size, ahead, max(1, WINDOW // size))):
            break
        counts = np.ndarray(traces, f"{blank.order}u2", content.read(at, at + traces * size), 114, (size,))
        alike = int(next(iter(np.flatnonzero(counts != stated)), traces))
        before = runs.pop() if runs and runs[-1].samples == samples else Run(at, samples, 0)
        runs.append(before._replace(traces=before.traces + alike))
        at, ahead = at + alike * size, 2 * alike
    return replace(blank, runs=tuple(runs)) if runs else None


def _with_cut(layout: Layout, size: int) -> Layout:
    if layout.end >= size:
        return layout
    expected = layout.end + layout.size(layout.runs[-1].samples)
    cut = f"it has {size:,} bytes, and trace {layout.traces + 1:,} would end at {expected:,}"
    return replace(layout, cut=cut)


def _su(content: Content, head: bytes) -> Layout | None:
    """SU has no mark of its own, so its second header must repeat the first one's count and interval."""
    found = []
    for order in "<>":
        blank, shape = Layout(order, IEEE, HEADER, (), is_su=True), _shape(content, 0, order)
        size = blank.size(shape[0])
        # Text repeats itself too, but a header always has bytes of zero.
        if shape[0] and head[:HEADER].count(0) > 20 and (size == content.size or _shape(content, size, order) == shape):
            layout = _fixed(content, blank, 0, shape[0]) or _walked(content, blank, 0, 0)
            found += [_with_cut(layout, content.size)] if layout else []

    def oddity(layout: Layout) -> tuple[bool, float]:
        """A count of 257 or 514 reads the same both ways, but small numbers in the header do not."""
        numbers = np.frombuffer(head[:28], f"{layout.order}i4").astype(float)
        return bool(layout.cut), float(np.log1p(np.abs(numbers)).sum() + np.log1p(_shape(content, 0, layout.order)[1]))

    return min(found, key=oddity, default=None)


def _texts(content: Content, stated: int) -> list[int]:
    """How many extended text headers there may be, the likeliest first."""
    closed = []
    for number in range(_MOST_TEXTS):
        text = content.read(FILE_HEADER + TEXT * number, FILE_HEADER + TEXT * (number + 1)).tobytes()
        if not has_text_header(text) or not text[:HEADER].strip(b"\0") or text[:HEADER].count(0) > 20:
            break
        if any(_END_TEXT.search(text.decode(encoding)) for encoding in ("latin-1", "cp037")):
            closed = [number + 1]
            break
    return list(dict.fromkeys([*[stated] * (0 < stated <= _MOST_TEXTS), *closed, number, 0]))


def _segy(content: Content, head: bytes, order: str, given_code: int | None) -> Layout:
    def field(byte: int, kind: str) -> int:
        return struct.unpack_from(order + kind, head, byte - 1)[0]

    is_revision_2, stated_code, texts = (
        2 in head[3500:3502] and head[3500] in (0, 2),
        field(3225, "h"),
        field(3505, "h"),
    )
    counts, extras, trailer, exact_us = [field(3221, "H")], [0], 0, 0.0
    starts = [FILE_HEADER + TEXT * number for number in _texts(content, texts)]
    if is_revision_2:
        counts.insert(0, field(3269, "I") or counts[0])
        # Revision 2.0 gives the count four bytes, and 2.1 two.
        extras = [n for n in (field(3507, "H"), field(3507, "I")) if 0 < n <= _MOST_EXTRA_HEADERS] + extras
        starts = [field(3521, "Q")] * (FILE_HEADER <= field(3521, "Q") < content.size) + starts
        trailer, exact_us = TEXT * max(0, field(3529, "i")), field(3273, "d")
    if trailer < content.size - starts[0]:
        content = content._replace(size=content.size - trailer)
    unit = {1: "m", _FEET: "ft"}.get(field(3255, "h"), "")
    exact_us = exact_us if 0.01 < exact_us < 1e9 else 0.0
    plain = Layout(order, given_code or stated_code, HEADER, (), False, field(3217, "H"), exact_us, unit)
    blanks = [(replace(plain, lead=HEADER * (1 + n)), start) for start in starts for n in dict.fromkeys(extras)]

    def whole() -> Iterator[Layout | None]:
        for blank, start in blanks:
            for count in dict.fromkeys([*counts, _shape(content, start, order)[0]]):
                yield _fixed(content, blank, start, count)
        yield from (_walked(content, blank, start, counts[0]) for blank, start in blanks[:1])
        for blank, start in blanks:
            # The trace headers' counts are nonsense, and not even the same nonsense.
            if counts[0] and content.size > start:
                yield replace(blank, runs=(Run(start, counts[0], (content.size - start) // blank.size(counts[0])),))
        for code in () if given_code else (IEEE, 3, 8, 6):
            other = _fixed(content, replace(blanks[0][0], code=code), blanks[0][1], counts[0])
            yield other if other and other.traces > 2 and _shape(content, blanks[0][1], order)[0] else None

    tried = []
    for layout in filter(None, whole()):
        if layout.end == content.size:
            break
        tried.append(layout)
    else:
        if not (tried := [layout for layout in tried if layout.traces]):
            raise Unusable(_no_trace(content, starts[0], counts[0], order))
        # A layout that holds for several traces is the surer.
        layout = _with_cut(next((layout for layout in tried if layout.traces > 1), tried[0]), content.size)
    return replace(layout, notes=tuple(_overruled(content, layout, counts[0], texts, given_code or stated_code)))


def _no_trace(content: Content, start: int, count: int, order: str) -> str:
    if content.size < start + HEADER:
        return "is SEG-Y, but holds no whole trace"
    own = _shape(content, start, order)[0]
    return (
        f"is SEG-Y, but holds no whole trace: its binary header gives {count:,} samples (bytes 3221-3222, or "
        f"3269-3272) and trace 1 gives {own:,} (bytes 115-116), and only {content.size - start:,} bytes follow"
    )


def _overruled(content: Content, layout: Layout, count: int, texts: int, code: int) -> Iterator[str]:
    start, samples, _ = layout.runs[0]
    own, fits = _shape(content, start, layout.order)[0], f"but {samples:,} fit the file's size"
    if len(layout.runs) == 1 and count != samples:
        yield f"the binary header gives {count:,} samples a trace (bytes 3221-3222), {fits}"
    if own not in (0, samples) and samples <= 0xFFFF:
        yield f"trace 1 gives {own:,} samples (bytes 115-116), {fits}"
    if texts >= 0 and start != FILE_HEADER + TEXT * texts and (start - FILE_HEADER) % TEXT == 0:
        found = (start - FILE_HEADER) // TEXT
        yield f"the binary header counts {texts:,} extended text headers (bytes 3505-3506), but there are {found}"
    if code != layout.code:
        yield (
            f"the binary header gives the sample format {code} (bytes 3225-3226), but {layout.code} fits the "
            "file's size"
        )

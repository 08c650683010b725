"""Reading some of a SEG-Y or SU file. Only the wanted traces are touched, so it may be far larger than memory.

segyio and ObsPy are not used: segyio takes neither a file that is cut short nor traces of several lengths, and misreads
unnormalised IBM floats; ObsPy decodes every trace.
"""

from collections.abc import Iterator

import numpy as np

from ..places import SourceError
from .headers import FIELDS, HEADER, NOT_IN_SU, Fields, header_type
from .layout import WINDOW, Content, Layout, find_layout

# Traces that are no further apart than this are fetched in one request.
_GAP_BYTES = 256 << 10


class TraceFile:
    """Traces count from 0."""

    def __init__(self, content: Content, layout: Layout | None = None) -> None:
        self._content = content
        self.layout = layout or find_layout(content)
        self._firsts = np.cumsum([0, *(run.traces for run in self.layout.runs)])

    def _raw(self, first: int, stop: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """A first trace, a count of samples and `[trace, byte]`, for windows of traces of one length."""
        while first < stop:
            number = int(np.searchsorted(self._firsts, first, "right")) - 1
            run = self.layout.runs[number]
            size = self.layout.size(run.samples)
            traces = int(min(stop - first, self._firsts[number + 1] - first, max(1, WINDOW // size)))
            at = run.at + int(first - self._firsts[number]) * size
            raw = self._content.read(at, at + traces * size)
            if len(raw) < traces * size:
                raise SourceError("A SEG-Y file became shorter while it was being read. Run again.")
            yield first, run.samples, raw.reshape(traces, size)
            first += traces

    def headers(self, first: int = 0, stop: int | None = None, fields: Fields = FIELDS) -> dict[str, np.ndarray]:
        """The fields as they stand, and each trace's true count of `samples`."""
        kind, parts, counts = header_type(fields, self.layout.order), [], []
        for _, samples, raw in self._raw(first, self.layout.traces if stop is None else stop):
            parts.append(np.ascontiguousarray(raw[:, :HEADER]).view(kind)[:, 0])
            counts.append(np.full(len(raw), samples))
        found = {name: np.concatenate([part[name] for part in parts]) for name in fields}
        for name in NOT_IN_SU:
            if self.layout.is_su and fields.get(name) == FIELDS[name]:
                found[name][:] = 0
        native = {name: values.astype(values.dtype.newbyteorder("=")) for name, values in found.items()}
        return native | {"samples": np.concatenate(counts)}

    def intervals_us(self, stated: np.ndarray) -> np.ndarray:
        """From the traces' own fields, or else the file's. Revision 2's exact value stands for one that is rounded."""
        found, exact = np.where(stated, stated, self.layout.interval_us).astype(float), self.layout.exact_interval_us
        if exact:
            found[(found == 0) | (np.abs(found - exact) < 1) | (exact > 0xFFFF)] = exact
        return found

    def trace(self, number: int) -> np.ndarray:
        """In the file's own type of number."""
        from .samples import decode  # Numba is slow to import, and a run with nothing to do reads no sample.

        ((_, _, raw),) = self._raw(number, number + 1)
        return decode(raw, self.layout.code, self.layout.order, self.layout.lead)[0]

    def traces(self, numbers: np.ndarray) -> np.ndarray:
        """float32 `[trace, sample]` for rising `numbers`. Those that are shorter than the longest end in NaN."""
        from .samples import decode

        runs = np.unique(np.searchsorted(self._firsts, numbers, "right") - 1)
        longest = max(self.layout.runs[number].samples for number in runs)
        found = np.empty((len(numbers), longest), np.float32)
        far = np.diff(numbers) > 1 + _GAP_BYTES // self.layout.size(longest)
        for near in np.split(numbers, np.flatnonzero(far) + 1):
            for first, samples, raw in self._raw(int(near[0]), int(near[-1]) + 1):
                low, high = np.searchsorted(numbers, [first, first + len(raw)])
                wanted = raw if high - low == len(raw) else raw[numbers[low:high] - first]
                decode(wanted, self.layout.code, self.layout.order, self.layout.lead, found[low:high, :samples])
                found[low:high, samples:] = np.nan
        return found

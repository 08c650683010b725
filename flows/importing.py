"""Bringing another tool's correlations into the store, on our lags and in our band."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from ..config.days import to_day
from ..config.errors import CodawatchError, SettingsError, describe
from ..config.settings import Config
from ..science.bandpass import bandpass
from ..science.traces import Trace
from ..sources.other_tools import READERS, Found
from ..storage import lock
from ..storage.catalog import Catalog
from ..storage.correlations import FIRST_IDENTITY, Correlations
from ..storage.identity import correlation_settings
from ..storage.periods import Period
from ..storage.store import Store
from .reporting import Reporter

# About the size of our own correlations, which suits float16.
_RMS = 0.01


@dataclass
class Offered:
    """`skipped` gives the reason for each file or day that could not be used."""

    found: list[Found] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def max_lag_s(self) -> float:
        return min(min(-one.first_lag_s, one.first_lag_s + (one.count - 1) / one.rate_hz) for one in self.found)


def look_at(tool: str, path: Path, pair: tuple[str, str] | None, first_date: date | None) -> Offered:
    """With `first_date`, the last number in each file's name counts days from the lowest."""
    (pattern, reader), offered, numbers = READERS[tool], Offered(), []
    files = (
        [path]
        if path.is_file()
        else sorted(p for p in path.rglob("*") if re.search(pattern, p.name.lower()) and p.is_file())
    )
    for file in files:
        try:
            found = list(reader(file.absolute()))
            numbers += [int(re.findall(r"\d+", file.name)[-1]) if first_date else 0] * len(found)
            offered.found += [replace(one, pair=pair or one.pair) for one in found]
        except Exception as error:
            offered.skipped[str(file)] = describe(error)
    if not offered.found:
        why = "".join(f" {name}: {problem}" for name, problem in list(offered.skipped.items())[:1])
        raise SettingsError(f"{path} holds no daily correlations of {tool}, in {len(files)} files.{why}")
    if first_date:
        days = np.array(numbers) - min(numbers) + to_day(first_date)
        offered.found = [replace(one, day=day) for one, day in zip(offered.found, days.tolist(), strict=True)]
    (names, _), most = Counter((one.pair, one.day) for one in offered.found).most_common(1)[0]
    if any(one.day is None for one in offered.found) or (tool == "sac" and most > 1):
        raise SettingsError(
            f"The files of {' and '.join(names)} do not each have a date of their own. Give --first-date."
        )
    if tool == "msnoise" and most > 1:
        raise SettingsError(f"{path} holds several filters. Name one, such as STACKS/01.")
    return offered


def import_correlations(config: Config, offered: Offered, reporter: Reporter) -> int:
    """Returns the pair-days stored. Importing the same days again replaces them."""
    _check_fit(config, offered)
    store = Store(config.store)
    store.attrs()
    with lock.locked(store.objects, reporter.note) as store.lease:
        if store.attrs() is None:
            store.write_root()
        stored, settings = Correlations.of(store, config), correlation_settings(config)
        _remember_channels(Catalog(store), offered.found)
        stored.register(sorted({_ordered(one) for one in offered.found} - set(stored.pairs)), settings)
        rows = {pair: row for row, pair in enumerate(stored.pairs)}
        work: dict[tuple[Period, int], dict[int, dict[int, list[Found]]]] = defaultdict(
            lambda: defaultdict(lambda: defaultdict(list))
        )
        for one in offered.found:
            block, row = divmod(rows[_ordered(one)], stored.block_rows)
            work[Period.of(one.day or 0), block][one.day or 0][row].append(one)
        reporter.planned("import", len(offered.found))
        count = 0
        for (period, block), days in sorted(work.items()):
            stored.prepare(period.year, settings)
            record = stored.record(period, block)
            for day, by_row in days.items():
                index = day - period.days.start
                chunk = (
                    next(stored.read_days([day], block)).copy() if record.segments[index].any() else stored.empty_day()
                )
                for row, parts in by_row.items():
                    if (values := _on_our_lags(parts, config, stored.lag_s, offered)) is not None:
                        chunk[row], count = values, count + 1
                        record.inputs[index, row], record.segments[index, row] = (
                            zlib.crc32(chunk[row].tobytes()) + FIRST_IDENTITY,
                            1,
                        )
                    reporter.advanced("import", len(parts))
                stored.write_day(day, block, chunk)
            stored.write_record(period, block, record)
    if not count:
        raise CodawatchError(f"No correlation could be used. {next(iter(offered.skipped.values()), '')}")
    return count


def _check_fit(config: Config, offered: Offered) -> None:
    if config.source.kind != "imported":
        raise SettingsError(
            'source.kind must be "imported" to import. Name a new settings file with -c, and it is written for you.'
        )
    if config.correlate.max_lag_s > offered.max_lag_s + 1e-6:
        raise SettingsError(
            f"correlate.max_lag_s ({config.correlate.max_lag_s:g}) exceeds the files' {offered.max_lag_s:g} s."
        )
    if config.preprocess.band_hz[1] > (nyquist := min(one.rate_hz for one in offered.found) / 2):
        raise SettingsError(f"preprocess.band_hz reaches above the files' Nyquist frequency of {nyquist:g} Hz.")


def _ordered(one: Found) -> tuple[str, str]:
    return min(one.pair), max(one.pair)


def _remember_channels(catalog: Catalog, found: Iterable[Found]) -> None:
    for one in found:
        for channel, position in zip(one.pair, one.positions, strict=True):
            seen = {"days": [[one.day, one.day]], "rate_hz": one.rate_hz}
            catalog.remember(channel, seen | ({"position": list(position)} if position else {}))
    catalog.write_channels()


def _on_our_lags(parts: list[Found], config: Config, lag_s: np.ndarray, offered: Offered) -> np.ndarray | None:
    """The mean of a day's parts, each at the same RMS."""
    total, half = np.zeros(len(lag_s)), len(lag_s) // 2
    for one in parts:
        try:
            samples = np.ascontiguousarray(one.load(), np.float32)
            if not np.isfinite(samples).all() or not samples.any():
                raise ValueError("it is zero or not finite")
        except Exception as error:
            offered.skipped[f"{' and '.join(one.pair)} on day {np.datetime64(one.day or 0, 'D')}"] = describe(error)
            continue
        trace = Trace(one.first_lag_s, one.rate_hz, samples / np.abs(samples).max())
        first, values = bandpass(trace, config.preprocess.band_hz, config.preprocess.lag_rate_hz)
        values = np.pad(values, 2)[2 - first - half :][: len(lag_s)]
        total += (values if one.pair == _ordered(one) else values[::-1]) / max(values.std(), 1e-30)
    return total * _RMS / total.std() if total.any() else None

"""Bringing another tool's correlations into the store, on our lags and in our band."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...config.errors import CodawatchError, SettingsError, describe
from ...config.settings import Config
from ...plans.import_settings import unsuited
from ...plans.network.imported import choose_pairs
from ...runtime import lock
from ...runtime.report import Reporter
from ...science.bandpass import bandpass
from ...science.refilter import within_band
from ...science.traces import Trace
from ...sources.other_tools.found import Found
from ...sources.other_tools.offered import Offered
from ...storage.catalog import Catalog
from ...storage.correlations import FIRST_IDENTITY, Correlations, Pair
from ...storage.identity import correlation_settings
from ...storage.imported import Imported
from ...storage.periods import Period
from ...storage.store import Store

# About the size of our own correlations, which suits float16.
_RMS = 0.01
_FEW_DATES = 4


def import_correlations(config: Config, offered: Offered, reporter: Reporter) -> int:
    """Returns the pair-days stored. Importing the same days again replaces them."""
    _check_fit(config, offered)
    store = Store(config.store)
    store.attrs()
    with lock.locked(store.objects, reporter.note) as store.lease:
        if store.attrs() is None:
            store.write_root()
        stored, settings = Correlations.of(store, config), correlation_settings(config)
        made = _agree(store, stored, offered)
        _remember_channels(Catalog(store), offered.found)
        stored.register(sorted({one.ordered for one in offered.found} - set(stored.pairs)), settings)
        rows = {pair: row for row, pair in enumerate(stored.pairs)}
        work: dict[tuple[Period, int], dict[int, dict[int, list[Found]]]] = defaultdict(
            lambda: defaultdict(lambda: defaultdict(list))
        )
        for one in offered.found:
            block, row = divmod(rows[one.ordered], stored.block_rows)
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
                    if (values := _on_our_lags(parts, config, stored.lag_s, made.steep, offered)) is not None:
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
    if advice := unsuited(config, made.span_days, made.spacing_days):
        offered.notes.append(advice)
    if offered.is_one_sided and config.velocity.side in ("both", "toward"):
        offered.notes.append('The two sides are one, mirrored. Set velocity.side = "causal", or errors are too small.')
    left_out = choose_pairs(sorted({one.ordered for one in offered.found}), config.correlate)[1]
    offered.notes += [f"{kind} is stored, but will not be measured: {why}." for kind, why in left_out.items()]
    return count


def _check_fit(config: Config, offered: Offered) -> None:
    if config.source.kind != "imported":
        raise SettingsError(
            'source.kind must be "imported" to import. Name a new settings file with -c, and it is written for you.'
        )
    if config.correlate.max_lag_s > offered.max_lag_s + 1e-6:
        besides = unsuited(config, offered.span_days, offered.spacing_days)
        raise SettingsError(
            f"correlate.max_lag_s ({config.correlate.max_lag_s:g}) exceeds the files' {offered.max_lag_s:g} s. "
            f"Lower it, and velocity.coda_length_s to fit. {besides}".strip()
        )
    if config.preprocess.band_hz[1] > (nyquist := offered.nyquist_hz):
        raise SettingsError(f"preprocess.band_hz reaches above the files' Nyquist frequency of {nyquist:g} Hz.")


def _agree(store: Store, stored: Correlations, offered: Offered) -> Imported:
    """Record how these correlations are made, and keep to the ways of those that are stored."""
    before = Imported.read(store, stored)
    if not before.steep:
        offered.found = _as_first_stored(offered.found, set(stored.pairs))
        offered.notes.append(
            "This store's correlations were imported with a gentler filter, which lets in energy from beside the "
            "band. The new ones have the same. For the steep one, import all the files into a new store."
        )
    # A few dates say little about their spacing.
    says_spacing = not stored.pairs or len({one.day for one in offered.found}) > _FEW_DATES
    spacing_days = offered.spacing_days if says_spacing else before.spacing_days
    made = Imported(before.steep, max(before.span_days, offered.span_days), spacing_days)
    made.write(store, stored)
    return made


def _as_first_stored(found: list[Found], pairs: set[Pair]) -> list[Found]:
    """The first importer put a span on its first day, and read less of a SAC file's name. Its pairs must go on."""
    now_named = defaultdict(set)
    for one in found:
        if one.former_pair and one.ordered not in pairs and (min(one.former_pair), max(one.former_pair)) in pairs:
            now_named[one.former_pair].add(one.pair)
    former = {pair: old for old, new in now_named.items() if len(new) == 1 for pair in new}
    return [replace(one, pair=former.get(one.pair, one.pair), day=(one.day or 0) - one.span_days // 2) for one in found]


def _remember_channels(catalog: Catalog, found: Iterable[Found]) -> None:
    for one in found:
        for channel, position in zip(one.pair, one.positions, strict=True):
            seen = {"days": [[one.day, one.day]], "rate_hz": one.rate_hz}
            catalog.remember(channel, seen | ({"position": list(position)} if position else {}))
    catalog.write_channels()


def _on_our_lags(
    parts: list[Found], config: Config, lag_s: np.ndarray, steep: bool, offered: Offered
) -> np.ndarray | None:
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
        if steep:
            values = within_band(values, config.preprocess.band_hz, config.preprocess.lag_rate_hz)
        values = np.pad(values, 2)[2 - first - half :][: len(lag_s)]
        total += (values if one.pair == one.ordered else values[::-1]) / max(values.std(), 1e-30)
    return total * _RMS / total.std() if total.any() else None

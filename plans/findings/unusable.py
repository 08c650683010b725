"""Pairs with no value that can be trusted: why, and what to try."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from ...config.settings import Config
from ...science.outliers import Flag, flag_text
from ...sources.stations.metadata import station_of
from ...storage.correlations import Pair, pair_name
from ...storage.outputs import Output
from ...storage.results import Manifest, NoValue

_NAMED = 3
# A run says these in other words, or was asked for them.
_TOLD_OTHERWISE = ("short_record", "beyond_lags", "outside_record", "dropped")
_IMPORTED_ADVICE = "The values were measured elsewhere, and no setting here measures them again"
_REASONS = {
    Flag.NO_DATA: ("no measurement in these dates", "See the coverage in `codawatch status`"),
    Flag.NO_CODA: (
        "no coda that repeats from day to day",
        "Look at `codawatch export correlations`, and try an earlier or shorter coda "
        "(velocity.coda_start_s, velocity.coda_length_s), more velocity.current_days, or another preprocess.band_hz",
    ),
    Flag.RINGING: (
        "a coda that is the filter's ringing, as a whitened autocorrelation's always is",
        "Try a later velocity.coda_start_s, or a band that is filled and free of machines' lines; "
        "do not whiten autocorrelations",
    ),
    Flag.CLOCK: ("a clock error", "Try clock.correct = true"),
    Flag.SHAPE: ("a band that changes shape", "Try a narrower velocity.band_hz"),
    Flag.DISAGREES: ("variants that contradict each other", "Compare them with `codawatch export pairs --variant`"),
    Flag.UNCERTAIN: (
        "errors above outliers.max_error_percent",
        "Try more velocity.current_days, a later or longer coda, or a higher band",
    ),
    Flag.SEARCH_EDGE: ("a best stretch beyond the search", "Try a larger velocity.max_stretch_percent"),
    Flag.CYCLE_SKIP: (
        "values that may have skipped a cycle",
        "Try a shorter velocity.coda_length_s or a lower velocity.band_hz",
    ),
    Flag.REMOVED: ("only outliers", "Try more velocity.current_days"),
}


def unusable_pairs(network: Output, years: list[Output]) -> dict[str, str]:
    """By name, the flag that stands against each pair in the newest year that measured it."""
    if not years:
        return {}
    objections, found = np.array([year.attrs["objections"] for year in years]), {}
    rows = objections.all(axis=0)
    for name, flags in zip(network["pair"][rows].tolist(), objections[:, rows].T.tolist(), strict=True):
        found[name] = flag_text(next((flag for flag in flags[::-1] if flag != Flag.NO_DATA), Flag.NO_DATA))
    return found


def without_value(
    config: Config, network: Output, years: list[Output], unmeasured: Iterable[NoValue], uncorrelated: Iterable[Pair]
) -> list[NoValue]:
    """Every pair with no trusted value, by its reason, the commonest first.

    `uncorrelated` has the ends of those in no table. A station with no value goes under its pairs' commonest reason.
    """
    found = list(unmeasured)
    explained, by_flag = {name for group in found for name in group.pairs}, defaultdict(list)
    for name, flag in unusable_pairs(network, years).items():
        if name not in explained:
            by_flag[flag].append(name)
    for flag, names in by_flag.items():
        reason, advice = _REASONS[Flag[flag.upper()]]
        if config.source.kind == "series":
            advice = _IMPORTED_ADVICE
        elif not config.calendar.is_daily:
            advice = advice.replace("more velocity.current_days", "a longer velocity.current_s")
        found.append(NoValue(flag, f"{reason} (flag {flag}). {advice}", names))
    found.sort(key=lambda group: (-len(group.pairs), group.reason))

    group_of = {name: number for number, group in enumerate(found) for name in group.pairs}
    both = (network["station"][network[f"{end}_station"]].tolist() for end in ("source", "receiver"))
    ends = dict(zip(network["pair"].tolist(), zip(*both, strict=True), strict=True))
    ends |= {pair_name(pair): (station_of(pair[0]), station_of(pair[1])) for pair in uncorrelated}
    votes: dict[str, Counter[int | None]] = defaultdict(Counter)
    for name, pair in ends.items():
        for station in pair:
            votes[station][group_of.get(name)] += 1
    stations = defaultdict(list)
    for station, own in sorted(votes.items()):
        if None not in own:
            stations[own.most_common(1)[0][0]].append(station)
    return [group._replace(pairs=sorted(group.pairs), stations=stations[n]) for n, group in enumerate(found)]


def why_unusable(manifest: Manifest) -> list[str]:
    """A warning for each cause."""
    by_cause = defaultdict(list)
    for group in manifest.no_value:
        if group.cause not in _TOLD_OTHERWISE:
            by_cause[group.cause].append(group)
    texts = []
    for cause, groups in by_cause.items():
        names, stations = [n for g in groups for n in g.pairs], [s for g in groups for s in g.stations]
        if cause in ("no_segment", "no_shared_segment"):
            start = f"{len(names):,} pair{'s' * (len(names) > 1)} could not be correlated"
        else:
            start = f"No dv/v can be trusted for {len(names):,} of {manifest.pairs:,} pairs"
        lost = f" That leaves {_some(stations)} with no value." * bool(stations)
        texts.append(f"{start} ({_some(names)}): {groups[0].reason}.{lost}")
    return texts


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)

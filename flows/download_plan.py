"""Which parts of which days to ask a remote source for."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ..config.days import DAY_S, overlap
from ..config.errors import SettingsError
from ..sources.remote.service import REJECTED
from ..sources.stations.channels import is_selected
from ..sources.stations.metadata import seed_id
from ..sources.stations.sensors import Seen, channels_of, choose, stations_apart_km
from ..storage.downloads import COMPLETE, Downloads, Part
from ..storage.periods import periods
from .reporting import Summary
from .run import Run


def missing_parts(run: Run) -> Iterator[tuple[str, int, Part | None]]:
    """(part, day, its record so far), oldest first."""
    if run.remote is None or not run.days:
        return
    days = range(run.days.start, min(run.days.stop, run.remote.last_day() + 1))
    active, signature = _active_channels(run), run.remote.signature()
    lookback = run.config.source.lookback_days

    def wanted(day: int, part: Part | None) -> bool:
        if part is None or part.refusal.startswith(REJECTED) or part.pruned_for not in ("", run.identities.spectra):
            return True
        if part.signature != signature and (part.share < COMPLETE or run.config.source.kind == "hinet"):
            return True
        # Late data is sought on recent days, and once more on any day last asked for while it was recent.
        recent = day >= days.stop - lookback or part.asked - day < lookback
        return part.share < COMPLETE and (recent or run.request.verify)

    for period in periods(days):
        ledger = Downloads(run.store).read(period)
        for day in overlap(period.days, days):
            channels = [channel for channel, spans in active.items() if any(day in span for span in spans)]
            for name in run.remote.parts(channels, day):
                if wanted(day, ledger.get((name, day))):
                    yield name, day, ledger.get((name, day))


def _active_channels(run: Run) -> dict[str, list[range]]:
    """The channels worth downloading, by the station lists, and the days on which they were in operation."""
    source, top = run.config.source, run.config.preprocess.band_hz[1]
    if source.kind == "hinet":
        return {}
    spelled = [pattern.split(".")[2:] for pattern in source.select if pattern.count(".") == 3]
    spelled = [codes for codes in spelled if not set("*?[") & set("".join(codes))]
    spans: dict[str, list[range]] = defaultdict(list)
    rates: dict[str, float] = defaultdict(float)
    dips: dict[str, float | None] = {}
    places: dict[str, tuple[float, float] | None] = {}
    with_channels = {(epoch["network"], epoch["station"]) for epoch in run.stations if epoch["channel"]}
    for epoch in run.stations:
        own = [(epoch["location"] or "", epoch["channel"])] if epoch["channel"] else []
        guessed = [] if (epoch["network"], epoch["station"]) in with_channels else spelled
        days = overlap(range(int(epoch["start_s"] // DAY_S), -int(-epoch["end_s"] // DAY_S)), run.whole_record)
        for location, code in (own or guessed) if days else ():
            channel = seed_id(epoch["network"], epoch["station"], location, code)
            if is_selected(channel, source, dip := run.orientations.dips(channel).on(days[len(days) // 2])):
                dips[channel] = dip
                places[channel] = None if math.isnan(epoch["latitude"]) else (epoch["latitude"], epoch["longitude"])
                spans[channel].append(days)
                rates[channel] = max(rates[channel], epoch["rate_hz"] or float("inf"))
    if not spans:
        raise SettingsError(
            f"source.select {list(source.select)} matches no vertical channel of the station list in these dates. "
            'With a list of stations alone, spell the channel out, as in "*.*..BHZ".'
        )
    if max(rates.values()) < 2 * top:
        raise SettingsError(
            f"preprocess.band_hz reaches {top:g} Hz, above the data's Nyquist frequency of "
            f"{max(rates.values()) / 2:g} Hz. Lower it."
        )
    seen = {
        channel: Seen(some, rates[channel], dips[channel], places[channel])
        for channel, some in spans.items()
        if rates[channel] >= 2 * top
    }
    return {channel: spans[channel] for channel in channels_of(choose(seen, source, stations_apart_km(run.config))[0])}


def up_to_date(run: Run) -> Summary | None:
    """The last run's summary, if there is nothing to download and nothing has changed since."""
    return run.settled() if next(missing_parts(run), None) is None else None

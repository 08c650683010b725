"""Which parts of which days to ask a remote source for."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ..config.days import DAY_S, overlap, today
from ..config.errors import SettingsError
from ..config.settings import Config, Correlate
from ..science.maps.geometry import distance_km
from ..sources.remote.service import REJECTED
from ..sources.stations.channels import is_selected
from ..sources.stations.index import StationIndex
from ..sources.stations.metadata import seed_id
from ..sources.stations.sensors import Seen, channels_of, choose, stations_apart_km
from ..storage.downloads import COMPLETE, Downloads, Part
from ..storage.identity import Identities
from ..storage.periods import Period, periods
from ..tasks.units import Wanted
from .inventory import Inventory
from .source import DataSource


def missing_parts(config: Config, source: DataSource, verify: bool = False) -> Iterator[Wanted]:
    """Oldest first."""
    if (remote := source.remote) is None or not source.days:
        return
    # Short stacks need not wait for the day to end.
    days = range(source.days.start, min(source.days.stop, remote.last_day() + (1 if config.calendar.is_daily else 2)))
    active = {} if config.source.kind == "hinet" else _active_channels(config, source.inventory(), source.whole_record)
    signature, lookback, spectra = remote.signature(), config.source.lookback_days, Identities.of(config).spectra

    def wanted(day: int, part: Part | None) -> bool:
        if part is None or part.refusal.startswith(REJECTED) or part.pruned_for not in ("", spectra):
            return True
        if part.signature != signature and (part.share < COMPLETE or config.source.kind == "hinet"):
            return True
        # Runs may come every hour, but the gaps of older days are asked for only once a day.
        if not config.calendar.is_daily and day < today() - 1 and part.asked == today() and not verify:
            return False
        # Late data is sought on recent days, and once more on any day last asked for while it was recent.
        recent = day >= days.stop - lookback or part.asked - day < max(lookback, 1)
        return part.share < COMPLETE and (recent or verify)

    for period in periods(days):
        ledger = Downloads(source.catalog.store).read(period)
        for day in overlap(period.days, days):
            channels = [channel for channel, spans in active.items() if any(day in span for span in spans)]
            for name in remote.parts(channels, day):
                if wanted(day, ledger.get((name, day))):
                    yield Wanted(name, day, ledger.get((name, day)))


def _active_channels(config: Config, inventory: Inventory, record: range) -> dict[str, list[range]]:
    """The channels worth downloading, by the station lists, and the days on which they were in operation."""
    source, top = config.source, config.preprocess.band_hz[1]
    spelled = [pattern.split(".")[2:] for pattern in source.select if pattern.count(".") == 3]
    spelled = [codes for codes in spelled if not set("*?[") & set("".join(codes))]
    spans: dict[str, list[range]] = defaultdict(list)
    rates: dict[str, float] = defaultdict(float)
    dips: dict[str, float | None] = {}
    places: dict[str, tuple[float, float] | None] = {}
    with_channels = {(epoch["network"], epoch["station"]) for epoch in inventory.stations if epoch["channel"]}
    for epoch in inventory.stations:
        own = [(epoch["location"] or "", epoch["channel"])] if epoch["channel"] else []
        guessed = [] if (epoch["network"], epoch["station"]) in with_channels else spelled
        days = overlap(range(int(epoch["start_s"] // DAY_S), -int(-epoch["end_s"] // DAY_S)), record)
        for location, code in (own or guessed) if days else ():
            channel = seed_id(epoch["network"], epoch["station"], location, code)
            if is_selected(channel, source, dip := inventory.orientations.dips(channel).on(days[len(days) // 2])):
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
    return {channel: spans[channel] for channel in channels_of(choose(seen, source, stations_apart_km(config))[0])}


def pruned_partners(
    settings: Correlate, stations: StationIndex, downloads: Downloads, arrived: list[Wanted]
) -> list[Wanted]:
    """What was downloaded and pruned, but is needed again to be correlated with a new arrival."""
    reach_km = settings.max_distance_km * settings.neighbour_reach
    new: dict[int, list[str]] = defaultdict(list)
    for item in arrived:
        new[item.day].append(item.part)

    def near(first: str, second: str) -> bool:
        ends = [stations.position(part) if part.count(".") == 3 else None for part in (first, second)]
        return (
            not (ends[0] and ends[1]) or float(distance_km(ends[0][0], ends[0][1], ends[1][0], ends[1][1])) <= reach_km
        )

    return [
        Wanted(name, day, part)
        for period in sorted({Period.of(day) for day in new})
        for (name, day), part in downloads.read(period).items()
        if part.pruned_for and any(near(name, other) for other in new.get(day, ()))
    ]

"""Removing what can be made again: spectra and downloads past their retention."""

from collections.abc import Collection
from dataclasses import replace

from ...config.days import ALL_DAYS, today
from ...config.settings import Config
from ...sources.archive import RAW
from ...storage.catalog import Catalog
from ...storage.downloads import Downloads
from ...storage.identity import Identities
from ...storage.objects import size_of
from ...storage.spectra import Spectra, stored_days
from ...storage.store import Store


def newest_day(store: Store) -> int:
    """Retention counts back from the record's end, or from today if a bad clock has put that in the future."""
    return min(today(), max((channel["last"] for channel in Catalog(store).channels.values()), default=today()))


def remove(store: Store, folders: Collection[str], dry_run: bool = False) -> int:
    """Returns the bytes freed."""
    size = sum(size_of(listed) for folder in folders for listed in store.objects.walk(folder))
    for folder in () if dry_run else folders:
        store.objects.delete_folder(folder)
    return size


def prune_spectra(store: Store, config: Config, only: Collection[int] | None = None, dry_run: bool = False) -> int:
    oldest = newest_day(store) - config.retention.spectra_days + 1
    days = stored_days(store)
    expired = [
        f
        for f, day in days.items()
        if (day < oldest or not config.retention.spectra_days) and (only is None or day in only)
    ]
    return remove(store, expired, dry_run)


def prune_raw(store: Store, config: Config, dry_run: bool = False) -> int:
    """Downloaded files go once they are old enough and have been preprocessed. The user's own files never do."""
    oldest = newest_day(store) - config.retention.raw_days + 1 if config.retention.raw_days else ALL_DAYS.stop
    downloads, spectra, freed = Downloads(store), Spectra(store, config), 0
    identity = Identities.of(config).spectra
    for period in downloads.periods() if config.source.is_remote else ():
        ledger = downloads.read(period)
        expired = {key: part for key, part in ledger.items() if key[1] < oldest and part.files and not part.pruned_for}
        used = {item for state in spectra.ledger(period).values() for item in state.files.items()} if expired else set()
        done = {key: part for key, part in expired.items() if used.intersection(part.files.items())}
        freed += sum(part.size for part in done.values())
        if done and not dry_run:
            # Deleted first, since a full disk has no room for the record until then.
            store.objects.delete(f"{RAW}/{name}" for part in done.values() for name in part.files)
            downloads.write(period, ledger | {key: replace(part, pruned_for=identity) for key, part in done.items()})
    return freed


def prune_expired(store: Store, config: Config) -> None:
    prune_spectra(store, config)
    prune_raw(store, config)

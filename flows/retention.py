"""Removing what can be made again: spectra past their retention."""

from collections.abc import Collection

from ..config.days import today
from ..config.settings import Config
from ..storage.catalog import Catalog
from ..storage.objects import size_of
from ..storage.spectra import stored_days
from ..storage.store import Store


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

"""Index the files at hand by their headers, and download those of a remote source."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..config.days import DAY_S, today
from ..config.settings import Config
from ..runtime.batch import Batch, stage_task
from ..sources.archive import RAW, Contents, Recorded, Remote
from ..sources.files import day_folder
from ..sources.opening import open_archive, open_remote, reader_identity
from ..sources.places import Absent, File, SourceError, Unreachable, Unusable
from ..storage.catalog import Indexed, Responses
from ..storage.downloads import Part
from ..storage.records import Shared
from ..storage.store import Store
from .units import Wanted

# After so many parts in a row have failed, each with its retries, the rest of the batch is left.
_GIVE_UP_AFTER = 3
_NEARLY_A_DAY_MINUTES = 1200
# No source has this signature, so the next run asks again.
_UNANSWERED = ""


@stage_task
def index(batch: Batch[File]) -> list[Indexed]:
    """For files that are at hand already."""
    indexer = _Indexer(batch.config, Responses(batch.store()))
    indexed = [indexer.index(file)[0] for file in batch.units]
    indexer.responses.save()
    return indexed


@dataclass(frozen=True)
class Fetched:
    """Either the part's new record, or the `error` that it failed with."""

    record: Part | None = None
    indexed: list[Indexed] = field(default_factory=list)
    error: str = ""


@stage_task
def fetch(batch: Batch[Wanted]) -> list[Fetched]:
    """A part that fails does not fail the others, so that what did arrive is recorded."""
    store, remote = batch.store(), open_remote(batch.config)
    assert remote is not None
    indexer = _Indexer(batch.config, Responses(store))
    results: list[Fetched] = []
    for wanted in batch.units:
        if len(results) >= _GIVE_UP_AFTER and all(result.error for result in results[-_GIVE_UP_AFTER:]):
            results.append(results[-1])
            continue
        try:
            results.append(_fetch(wanted, remote, store, indexer))
        except SourceError as error:
            results.append(Fetched(error=str(error)))
    indexer.responses.save()
    return results


def _fetch(wanted: Wanted, remote: Remote, store: Store, indexer: "_Indexer") -> Fetched:
    """A day that is still growing is added to, piece by piece. Once it is over it is asked for whole, for its gaps."""
    before, is_growing = wanted.previous, remote.resumes and wanted.day >= today()
    from_s = before.until_s if before and is_growing and not before.pruned_for else 0
    delivery, signature = remote.fetch(wanted.part, wanted.day, from_s), remote.signature()
    folder = f"{day_folder(wanted.day)}/" + f"from-{from_s:05d}-" * is_growing
    files = {folder + name: raw for name, raw in sorted(delivery.files.items())}
    waveforms = [name for name in files if not name.endswith(".ch")]
    content = hashlib.sha256(b"".join(hashlib.sha256(files[name]).digest() for name in waveforms)).hexdigest()[:16]
    size = sum(len(files[name]) for name in waveforms)
    previous = before or Part(signature, today())
    # A reply that is the same as before, or smaller, replaces nothing.
    is_smaller = size < previous.size and previous.signature in (signature, _UNANSWERED) and not previous.until_s
    if not waveforms or ((content == previous.content or is_smaller) and not previous.pruned_for):
        signature = _UNANSWERED if delivery.is_passing else signature
        return Fetched(replace(previous, signature=signature, asked=today(), refusal=delivery.refusal))

    store.objects.put_many({f"{RAW}/{name}": raw for name, raw in files.items()})
    indexed, seconds, until_s = [], [], from_s
    for file in filter(None, map(indexer.archive.find, waveforms)):
        entry, contents = indexer.index(file)
        indexed.append(entry)
        for recorded in contents.channels.values():
            seconds.append(recorded.seconds.get(wanted.day, 0))
            until_s = max([until_s, *(int(end - wanted.day * DAY_S) for _, end in recorded.spans_s)])
    share, tokens = round(min(1, max(seconds, default=0) / remote.part_s), 4), {e.name: e.token for e in indexed}
    if not previous.pruned_for:
        tokens = {name: token for name, token in previous.files.items() if "/from-" in name} | tokens
    if is_growing:
        until_s = min(until_s, DAY_S - 1)
        share = round(min(until_s / DAY_S, 0.99), 4)
        return Fetched(Part(signature, today(), share, content, size, tokens, until_s=until_s), indexed)
    return Fetched(Part(signature, today(), share, content, size, tokens), indexed)


class _Indexer:
    def __init__(self, config: Config, responses: Responses) -> None:
        self.archive = open_archive(config)
        self._reader = reader_identity(config)
        self.responses = responses
        self._channels = Shared()

    def index(self, file: File) -> tuple[Indexed, Contents]:
        try:
            contents = self.archive.scan(file.name)
        except Unusable as error:
            contents = Contents(problem=str(error), retry_on=0 if isinstance(error, Unreachable | Absent) else None)
        channels = self._channels.one({name: self._channel(one) for name, one in contents.channels.items()})
        tried = 0 if contents.needs_table else None
        again = tried, contents.retry_on, self._reader
        return Indexed(file.name, file.token, file.size, channels, contents.problem, *again), contents

    def _channel(self, recorded: Recorded) -> dict[str, Any]:
        runs: list[list[int]] = []
        for day in sorted(recorded.seconds):
            if runs and runs[-1][1] == day - 1:
                runs[-1][1] = day
            else:
                runs.append([day, day])
        entry: dict[str, Any] = {"rate_hz": recorded.rate_hz, "days": runs}
        if (minutes := math.ceil(max(recorded.seconds.values(), default=0) / 60)) < _NEARLY_A_DAY_MINUTES:
            entry["minutes"] = minutes
        if recorded.xy_m:
            entry["xy_m"] = list(recorded.xy_m)
        if recorded.number:
            entry["number"] = recorded.number
        if recorded.really:
            entry["really"] = recorded.really
        if recorded.position:
            entry["position"] = list(recorded.position)
        if recorded.epochs:
            entry["epochs"] = [self.responses.stored(epoch) for epoch in recorded.epochs]
        return entry

"""Download: bring new files to hand, and index them by their headers."""

from dataclasses import replace
from typing import Any

from ..sources.archive import Archive, Recorded, open_archive
from ..sources.metadata import Epoch
from ..sources.places import File, Unusable
from ..storage.catalog import Indexed, Responses
from .batch import Batch, stage_task


@stage_task
def download(batch: Batch[File]) -> list[Indexed]:
    archive = open_archive(batch.config)
    responses = Responses(batch.store())
    indexed = [index_file(archive, file, responses) for file in batch.units]
    responses.save()
    return indexed


def index_file(archive: Archive, file: File, responses: Responses) -> Indexed:
    entry = Indexed(file.name, file.token, file.size, {})
    try:
        contents = archive.scan(file.name)
    except Unusable as error:
        return replace(entry, problem=str(error))
    channels = {name: _channel(recorded, responses) for name, recorded in contents.channels.items()}
    return replace(entry, channels=channels, problem=contents.problem)


def _channel(recorded: Recorded, responses: Responses) -> dict[str, Any]:
    runs: list[list[int]] = []
    for day in sorted(recorded.days):
        if runs and runs[-1][1] == day - 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    entry: dict[str, Any] = {"rate_hz": recorded.rate_hz, "days": runs}
    if recorded.position:
        entry["position"] = list(recorded.position)
    if recorded.epochs:
        entry["epochs"] = [stored_epoch(epoch, responses) for epoch in recorded.epochs]
    return entry


def stored_epoch(epoch: Epoch, responses: Responses) -> dict[str, Any]:
    """An epoch as the store's records keep it, with its response by name."""
    return vars(epoch) | {"response": epoch.response and responses.name(epoch.response)}

"""A survey's files, and the index of their trace headers."""

import re
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...config.digest import digest
from ...config.errors import SettingsError
from ...config.surveys.settings import Survey
from ..places import S3, File, Place, Unusable, place
from ..segy.file import TraceFile
from ..segy.headers import FIELDS, HEADER, Fields
from ..segy.layout import IBM, IEEE, Content, Layout, Run, find_layout

# One unit of work indexes about so much of a file.
PART_BYTES = 256 << 20
MOST_SAMPLES = 100_000


class NeedsSetting(SettingsError):
    """The files can be read, but lack something that only the user can give."""


class Shots:
    def __init__(self, survey: Survey, store: str = "") -> None:
        self.survey = survey
        self._place: Place = place(survey.path, store, survey.anonymous)
        self._single: File | None = None
        if isinstance(self._place, S3) and survey.path.count("/") > 2:
            folder, _, name = survey.path.rpartition("/")
            above = S3(folder, anonymous=survey.anonymous)
            if single := above.find(name):
                self._place, self._single = above, single

    def files(self) -> list[File]:
        """With shot 2 before shot 10."""
        found = [self._single] if self._single else self._place.walk()
        patterns = self.survey.exclude
        wanted = (
            f for f in found if not any(fnmatch(name, p) for p in patterns for name in (f.name, Path(f.name).name))
        )
        return sorted(wanted, key=lambda file: _natural(file.name))

    def find(self, name: str) -> File | None:
        return self._place.find(name)

    def none_found(self) -> SettingsError:
        path, key = self.survey.path, self.survey.path_key
        if path.startswith("s3://") or Path(path).exists():
            return SettingsError(
                f"{key}: {path} holds no files{' but those of survey.exclude' * bool(self.survey.exclude)}."
            )
        parent = next(folder for folder in Path(path).parents if folder.is_dir())
        there = ", ".join(sorted(child.name for child in parent.iterdir())[:12]) or "nothing"
        return SettingsError(f"{key}: {path} does not exist. {parent} holds: {there}.")

    def read(self, file: File, start: int, stop: int) -> np.ndarray:
        if file.obstacle:
            raise Unusable(file.obstacle)
        return self._place.part(file.name, start, min(stop, file.size))

    def open(self, file: File, layout: Layout | None = None) -> TraceFile:
        read = partial(self.read, file)
        content = Content(file.size, read)
        if layout is None:
            code = {"ibm": IBM, "ieee": IEEE, None: None}[self.survey.sample_format]
            layout = find_layout(content._replace(read=partial(_through, read, read(0, 1 << 16))), code)
        return TraceFile(content, layout)


def _natural(name: str) -> list[str]:
    return [part.zfill(30) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _through(read: Any, head: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Finding a layout looks at a file's head many times, and on S3 each look is a request."""
    return head[start:stop] if stop <= len(head) else read(start, stop)


def header_fields(survey: Survey) -> Fields:
    fields = {name: place for name, place in FIELDS.items() if name != "time"}
    for name, given in survey.bytes.model_dump(exclude_none=True).items():
        fields[name] = (given, fields[name][1]) if isinstance(given, int) else (given[0], f"i{given[1]}")
        if fields[name][0] + np.dtype(fields[name][1]).itemsize - 1 > HEADER:
            raise SettingsError(f"survey.bytes.{name} would end beyond the {HEADER} bytes of a trace header.")
    return fields


class Indexed(NamedTuple):
    """Some traces of a file, from its `first`. With a `problem` there are none. `content` tells copies apart."""

    file: File
    first: int
    headers: dict[str, np.ndarray]
    layout: Layout | None = None
    content: str = ""
    problem: str = ""


def parts_of(file: File) -> int:
    return max(1, round(file.size / PART_BYTES))


def index_part(shots: Shots, file: File, part: int, parts: int) -> Indexed:
    try:
        opened = shots.open(file)
        layout = opened.layout
        if (long := next((run for run in layout.runs if run.samples > MOST_SAMPLES), None)) is not None:
            raise Unusable(
                f"has traces of {long.samples:,} samples (bytes 3269-3272), and the limit is {MOST_SAMPLES:,}"
            )
        first, stop = (layout.traces * n // parts for n in (part, part + 1))
        if first == stop:
            return Indexed(file, first, {}, layout)
        headers = opened.headers(first, stop, header_fields(shots.survey))
        headers["interval_us"] = opened.intervals_us(headers.pop("interval"))
        ends = opened.traces(np.unique([first, stop - 1]))
    except Unusable as error:
        return Indexed(file, 0, {}, problem=str(error))
    return Indexed(
        file,
        first,
        headers,
        layout,
        digest(ends.tobytes().hex(), headers["shot"].tolist(), headers["source_x"].tolist()),
    )


def layout_from(plain: dict[str, Any]) -> Layout:
    """From `dataclasses.asdict`, by way of JSON."""
    return replace(Layout(**plain), runs=tuple(Run(*run) for run in plain["runs"]), notes=tuple(plain["notes"]))

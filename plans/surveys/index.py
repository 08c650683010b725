"""The parts of a line's files whose headers are indexed, and reading them back."""

import numpy as np

from ...config.surveys.settings import Survey
from ...sources.places import File
from ...sources.surveys.continuous import Spans
from ...sources.surveys.shots import Indexed, layout_from, parts_of
from ...storage.outputs import Output
from ...storage.store import Store
from ...storage.surveys.products import product_path
from ...tasks.surveys.units import Indexing


def index_kind(survey: Survey) -> str:
    return "spans" if survey.continuous else "index"


def plan_index(survey: Survey, files: list[File]) -> list[Indexing]:
    own = survey.model_copy(update={"steps": None})
    return [
        Indexing(
            product_path(
                index_kind(survey),
                survey.portable(survey.path),
                file,
                part,
                parts_of(file),
                survey.bytes,
                survey.sample_format,
            ),
            own,
            file,
            part,
            parts_of(file),
        )
        for file in files
        for part in range(parts_of(file))
    ]


def read_index(store: Store, unit: Indexing) -> Indexed | Spans:
    output = Output(store, unit.path)
    if unit.survey.continuous:
        return Spans(unit.file, output.attrs["channels"], output["spans"].reshape(-1, 5), output.attrs["problem"])
    attrs, columns = output.attrs, output["headers"].T
    headers = {
        name: column.astype(float if name == "interval_us" else np.int32)
        for name, column in zip(attrs["fields"], columns, strict=False)
    }
    return Indexed(
        unit.file,
        attrs["first"],
        headers,
        attrs["layout"] and layout_from(attrs["layout"]),
        attrs["content"],
        attrs["problem"],
    )

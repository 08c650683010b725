"""Explain: some stations' dv/v as weather, healing and a residual. The method is in science/explain/."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..config.days import to_day
from ..config.settings import Config
from ..publish.variables import explained_values
from ..runtime.batch import Batch, stage_task
from ..science.explain import station as science
from ..science.explain.terms import Cause, of_earthquake, of_weather
from ..storage.layout import labels
from ..storage.outputs import Output
from ..storage.store import Store
from .tables import read_rows, stations_days, write_stations
from .units import Explaining


@stage_task
def explain(batch: Batch[Explaining]) -> None:
    store = batch.store()
    for job in batch.units:
        with store.noting_damage():
            _explain(store, job, batch.config)


def _explain(store: Store, job: Explaining, config: Config) -> None:
    network, given, calendar, current = (
        Output(store, job.network),
        Output(store, job.causes),
        config.calendar,
        config.stacks_a_value,
    )
    dvv = read_rows([Output(store, path) for path in job.stations], "dvv_percent", np.array(job.members), job.days)
    daily, _ = stations_days([Output(store, path) for path in job.pairs], network, job.members, job.days, current)
    start, columns = job.days.start - current + 1, given.attrs["columns"]
    end = config.explain.fit_end
    fitted = max(0, (to_day(end) + 1) * calendar.per_day - job.days.start) if end else None

    @lru_cache(1)
    def weather(source: int) -> list[Cause]:
        rows = zip(columns, given.chunk("weather", (source, 0, 0))[0].astype(float), strict=False)
        first = start - given.days.start
        return [
            of_weather(name, kind, row, first, calendar.per_day)
            for (_, name, kind), row in rows
            if np.isfinite(row[first:]).any()
        ]

    headings = {name: heading for heading, name, _ in columns} | (
        {"healing": "earthquakes"} if given.attrs["events"] else {}
    )
    variables, skill, terms = explained_values(headings), np.full(len(dvv), np.nan), []
    out = {variable.key: np.full(dvv.shape, np.nan, np.float32) for variable in variables} | {"dvv": dvv}
    lacking = set()
    for row, station in enumerate(job.members):
        has_value = np.append(np.zeros(current - 1, bool), ~np.isnan(dvv[row]))
        # A column that covers little of the record would take the other columns' days from them.
        known = {
            cause.name: (~np.isnan(cause.shapes[0]) & has_value).sum()
            for cause in weather(given.attrs["sources"][station])
        }
        causes = [c for c in weather(given.attrs["sources"][station]) if known[c.name] > max(known.values()) / 2]
        if columns and not causes and has_value.any():
            lacking.add(network["station"][station])
        for day, name in (given.attrs["events"][str(index)] for index in given.attrs["felt"][station]):
            label = f"{name}, {calendar.text(day * calendar.per_day // 1)}"
            causes.append(of_earthquake(label, day * calendar.per_day - start, len(has_value), calendar.per_day))
        found = science.explain(daily[row], dvv[row], causes, current, fitted)
        for name in headings:
            out[name][row] = found.terms[[("healing" if c.is_event else c.name) == name for c in causes]].sum(axis=0)
        out["offset"][row], out["model_error"][row], out["daily_model"][row] = found.offset, found.error, found.daily
        out["model"][row], skill[row] = found.offset + found.terms.sum(axis=0), found.skill
        terms += _described(network["station"][station], found, causes, headings)
    out["residual"] = dvv - out["model"]
    more = {"skill": labels("station", skill, long_name="share of the variance explained on days left out of the fit")}
    attrs = {"terms": terms, "headings": headings, "without_weather": sorted(lacking)}
    members = slice(job.members.start, job.members.stop)
    write_stations(
        store, job.path, network, job.days, calendar, {v: out[v.key] for v in variables}, more, members, attrs
    )


def _described(
    station: str, found: science.Explained, causes: list[Cause], headings: dict[str, str]
) -> list[list[Any]]:
    """Rows under `TERM_COLUMNS`. An earthquake's size is its step, which is negative for a drop."""
    rows = []
    for (index, shape), size, variance in zip(
        found.fit.shapes.items(), found.fit.sizes, np.diag(found.fit.covariance), strict=True
    ):
        cause = causes[index]
        name, unit = (cause.name, "percent") if cause.is_event else (headings[cause.name], "percent for each unit")
        rows.append(
            [
                station,
                name,
                float(f"{-size if cause.is_event else size:.4g}"),
                float(f"{variance**0.5:.2g}"),
                unit,
                cause.choices[shape],
            ]
        )
    return rows

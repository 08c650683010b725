"""A user's own velocities, placed along the line and kept in the store."""

import numpy as np

from ...config.digest import digest
from ...config.errors import SettingsError
from ...science.reflection.binning import Axis
from ...sources.surveys.velocities import Functions, find, read_velocities
from ...storage.layout import Array, labels
from ...storage.outputs import Output, is_complete
from ...storage.surveys.line import Line
from ...storage.surveys.products import Product, product_path
from .progress import Progress

_CHUNK = 64
_MOST_DEPTHS = 4000


def stored_velocities(done: Progress, key: str) -> Output:
    """`key` is "picks" or "model". If its file is gone, what was last read from it stands in."""
    location, line, axis = getattr(done.survey, key), done.line, done.gathers.axis
    store, record = line.store, f"records/survey/{key}-{digest(done.survey.portable(location))}"
    file = find(location, done.survey.anonymous)
    token = file.token if file else store.records.read(record)
    path = product_path("given", record, token, line.path, (axis, done.water_m_s) if key == "picks" else None)
    if not is_complete(store, path):
        given = read_velocities(location, key, done.survey.anonymous)
        distance = _distances(given, line, f"survey.{key}: {location}")
        order = np.argsort(distance, kind="stable")
        name, values = ("time", axis.time_s) if key == "picks" else ("depth", _depths(given))
        shape = len(order), len(values)
        product = Product(
            path, {"speed_m_s": Array(("distance", name), shape, (min(_CHUNK, shape[0]), shape[1]), "float32")}
        )
        for number, first in enumerate(range(0, len(order), _CHUNK)):
            rows = [(given.axes[i], given.speeds[i]) for i in order[first : first + _CHUNK]]
            product.put(store, number, speed_m_s=np.array([np.interp(values, *row) for row in rows]))
        slowest = float(min(speeds.min() for speeds in given.speeds))
        product.finish(
            store,
            {"slowest_m_s": slowest, "beyond_m": _beyond_m(distance, line)},
            {"distance": labels("distance", distance[order], units="m"), name: labels(name, values)},
        )
        store.records.write(record, token)
    return Output(store, path)


def _depths(given: Functions) -> np.ndarray:
    """All that any function has, so that a sharp step stays one."""
    depths = np.unique(np.concatenate([[0.0], *given.axes]))
    deepest = max(depths[-1], 1.0)
    even = np.linspace(0, deepest, _MOST_DEPTHS if len(depths) > _MOST_DEPTHS else 500 * (len(depths) < 100))
    return even if len(depths) > _MOST_DEPTHS else np.union1d(depths, even)


def _distances(given: Functions, line: Line, origin: str) -> np.ndarray:
    points, known = np.stack([line["easting_m"], line["northing_m"]], axis=1), line["distance_m"]
    if "grid" in line.facts and given.by != "cmp" and len(given.places) > 1:
        raise SettingsError(f"{origin} must be placed by CMP numbers on a grid, or be one function.")
    if given.by == "cmp":
        index = given.places - line["cmp"][0]
        found = np.interp(index, np.arange(len(line)), known) + line.facts["bin_m"] * (
            index - index.clip(0, len(line) - 1)
        )
    elif given.by == "point":
        axis = Axis.through(points, known)
        found = axis.along(np.stack([given.places.real, given.places.imag], axis=1)) - axis.along(points[:1])
    else:
        found = given.places.astype(float)
    if (beyond_m := _beyond_m(found, line)) > max(known[-1], 2 * np.nanmax(line["farthest_m"])):
        raise SettingsError(f"{origin} {lies_beyond(beyond_m, line)}.")
    return found


def _beyond_m(distance_m: np.ndarray, line: Line) -> float:
    """One function alone stands for the whole line, wherever it is."""
    return float(max(distance_m.min() - line["distance_m"][-1], -distance_m.max(), 0)) * (len(distance_m) > 1)


def lies_beyond(beyond_m: float, line: Line) -> str:
    return f"lies {beyond_m:,.0f} m beyond the line, which has CMPs {line['cmp'][0]} to {line['cmp'][-1]}"

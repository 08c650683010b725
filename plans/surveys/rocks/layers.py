"""The steps that find the BSR, and the velocity of each layer."""

from typing import Any

import numpy as np

from ....config.errors import SettingsError
from ....config.phrases import counted
from ....config.surveys import rocks as steps
from ....science.reflection.layers import Layers
from ....storage.layout import Array, Filled, labels
from ....storage.surveys.ground import MOST_LAYERS
from ....storage.surveys.line import TimeAxis
from ....storage.surveys.products import Product, noted, product_path
from ....storage.surveys.velocities import floor_of, is_floor_known, places_of
from ....tasks.surveys.rocks.units import Hung, Stripping, Tracking
from ..derived import derived
from ..horizons import along_the_line
from ..progress import Make, Making, Progress
from ..velocity import with_velocity

# A BSR must be seen on this share of the line.
_LEAST_SEEN = 0.15
# Layers stand for CMPs up to so many analyses away.
_REACH = 3


def bsr(step: steps.Bsr, done: Progress, make: Make) -> Progress:
    if not done.floor:
        return done.skips(step.step, "there is no sea floor")
    line, floor_s = done.line, floor_of(done.line, done.floor)
    if step.horizon_s or step.below_s:
        below_s = along_the_line(step.horizon_s, line) - floor_s if step.horizon_s else np.full(len(line), step.below_s)
        if below_s.min() < line.period_s or (floor_s + below_s).min() > done.gathers.axis.end_s:
            raise SettingsError(
                f"survey.steps.bsr must lie below the sea floor, at {floor_s.min():.3g} to {floor_s.max():.3g} s, and "
                f"before the traces end at {done.gathers.axis.end_s:g} s."
            )
        found = noted(
            line.store, product_path("noted", done.floor, step), lambda: ({}, {"below_s": labels("cmp", below_s)})
        )
        return done.did(
            step.step, f"as given, {below_s.min():.3g} to {below_s.max():.3g} s below the sea floor", bsr=found.path
        )
    if "stack" not in done.named:
        return done.skips(step.step, "there is no stack to track it on. Give its horizon_s")
    job, count = Tracking(line.path, done.named["stack"], done.floor, step), len(line)
    product = Product(
        product_path("bsr", job),
        dict.fromkeys(("tracked_s", "strength"), Array(("cmp",), (count,), (count,), "float64")),
    )

    def summary() -> tuple[dict[str, Any], Filled]:
        tracked, strength = (product.chunks(line.store, name) for name in product.arrays)
        is_full = (line["fold"] >= line["fold"].max() / 4) & is_floor_known(line, done.floor)
        (seen,) = np.nonzero((strength >= step.threshold) & is_full)
        below_s = np.interp(np.arange(count), seen, tracked[seen]) if len(seen) else tracked
        return {"share": len(seen) / max(1, int(is_full.sum()))}, {"below_s": labels("cmp", below_s)}

    found = make(Making(product, job, 2.0, summary))
    if (share := found.attrs["share"]) < _LEAST_SEEN:
        why = f"no reversed reflection of {step.threshold:g} times the sea floor's follows it, so gas is not sought"
        return done.keeps(found.path).skips(step.step, why)
    below_s = found["below_s"]
    what = (
        f"tracked {below_s.min():.3g} to {below_s.max():.3g} s below the sea floor, and seen on {share:.0%} of the line"
    )
    return done.did(step.step, what, bsr=found.path)


def layers(step: steps.Layers, done: Progress, make: Make) -> Progress:
    done = with_velocity(done, make)
    if not (done.floor and done.velocity and done.line.facts["has_moveout"]):
        return done.skips(step.step, "it needs a sea floor, velocities and offsets")
    step, line, width = derived(step, done.described), done.line, done.line.facts["supergather"]
    job = Stripping(done.gathers, done.velocity, done.floor, done.named.get("bsr", ""), done.water_m_s, step, width)
    places = places_of(line, width, step.every_cmps)
    array = Array(("place", "layer"), (len(places), MOST_LAYERS), (min(8, len(places)), MOST_LAYERS), "float64")
    product = Product(product_path("layers", job), dict.fromkeys(Layers._fields, array))
    reach = {"reach_m": max(_REACH * step.every_cmps, width) * line.facts["bin_m"]}
    found = make(Making(product, job, 1.5, lambda: (reach, {"place": labels("place", places)})))
    counts, errors = np.isfinite(found["base_s"][:, 1:]).sum(axis=1), found["error_m_s"][:, 1:]
    counts = counts[is_floor_known(line, done.floor)[places]]
    if not counts.any():
        return done.keeps(found.path).skips(
            step.step, "no reflection below the sea floor has a moveout that tells its layer's velocity"
        )
    count, error = np.median(counts), np.nanmedian(errors)
    what = f"about {count:.0f} in each of {counted(len(counts), 'gather')}, with errors of about {error:.0f} m/s"
    return done.keeps(below_s=step.length_s).did(step.step, what, layers=found.path)


def hung_of(done: Progress) -> Hung:
    step_s = done.gathers.axis.step_s
    above = round(2 * done.line.period_s / step_s)
    below = TimeAxis(round(-above * step_s, 9), step_s, above + round(done.facts["below_s"] / step_s) + 1)
    return Hung(done.line.path, done.named["layers"], done.floor, done.named.get("bsr", ""), below)

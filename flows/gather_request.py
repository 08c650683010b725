"""From what was asked for to the plans that make it: one for a gather, and one for each trial of a comparison."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from pydantic import ValidationError

from ..config.choices import Normalisation, Operator
from ..config.days import overlap
from ..config.errors import SettingsError
from ..config.settings import Config, Preprocess
from .gather_plan import GatherPlan
from .receivers import Receivers, find_sources, plan_receivers
from .run import Run

# A comparison preprocesses everything many times, so it takes a sample: some of the nearer receivers, and
# as many days as make this much with the top of the band.
_NEAREST, _COMPARED, _HERTZ_DAYS = 96, 24, 30


@dataclass(frozen=True)
class Comparison:
    """Without `segments_s`: the configured length, a sixth and a thirtieth of it, as far as band and lags allow."""

    normalisations: tuple[Normalisation, ...]
    operators: tuple[Operator, ...]
    segments_s: tuple[float, ...] = ()

    def trials(self, config: Config) -> list[Config]:
        """Those that share their spectra follow each other."""
        usual = config.preprocess.segment_s
        shorter = [length for length in (usual / 6, usual / 30) if not _fault(config, length)]
        for length in self.segments_s:
            if fault := _fault(config, length):
                raise SettingsError(f"--segment {length:g}: {fault}.")
        found = []
        for length, kind, operator in product(
            self.segments_s or (usual, *shorter), self.normalisations, self.operators
        ):
            preprocess = config.preprocess.model_copy(update={"segment_s": float(length), "normalisation": kind})
            level = config.correlate.water_level or None
            correlate = config.correlate.model_copy(update={"operator": operator, "water_level": level})
            found.append(config.model_copy(update={"preprocess": preprocess, "correlate": correlate}))
        return found


def _fault(config: Config, segment_s: float) -> str:
    try:
        Preprocess.model_validate(config.preprocess.model_dump() | {"segment_s": segment_s})
    except ValidationError as error:
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    return f"the lags reach {config.correlate.max_lag_s:g} s" * (segment_s < config.correlate.max_lag_s)


def plans_for(run: Run, patterns: list[str], comparison: Comparison | None) -> Iterator[GatherPlan]:
    receivers = plan_receivers(run)
    sources = find_sources(run, receivers, patterns)
    if comparison is None:
        yield GatherPlan(run, receivers, sources)
        return
    days = receivers.days(run, sources[0])
    if not (run.request.start or run.request.end):
        count = max(2, int(_HERTZ_DAYS / run.config.preprocess.band_hz[1]))
        days = days[max(0, len(days) - count) // 2 :][:count]
    sample = _sample(run, receivers, sources[0], days)
    configs, warned = comparison.trials(run.config), defaultdict[str, list[Config]](list)
    for config in configs:
        trial = run.with_settings(config)
        yield GatherPlan(trial, sample, np.array([0, 1]), days)
        # By now the caller has carried the plan out.
        for warning in trial.warnings:
            warned[warning].append(config)
    for warning, some in warned.items():
        run.warn(warning if len(some) == len(configs) else f"{_which(some, configs)}: {warning}")


def _which(some: list[Config], trials: list[Config]) -> str:
    """Names some of the trials by the settings that set them apart."""

    def choices(configs: list[Config]) -> dict[str, list[str]]:
        return {
            "normalisation": sorted({config.preprocess.normalisation for config in configs}),
            "operator": sorted({config.correlate.operator for config in configs}),
            "segment_s": [f"{length:g}" for length in sorted({config.preprocess.segment_s for config in configs})],
        }

    apart = [f"{key} {' or '.join(own)}" for key, own in choices(some).items() if own != choices(trials)[key]]
    return f"In {len(some)} of the {len(trials)} trials" + f" ({', '.join(apart)})" * bool(apart)


def _sample(run: Run, receivers: Receivers, source: int, days: range) -> Receivers:
    """The source comes first, as its two halves: what differs between them is no signal."""
    others = np.flatnonzero(receivers.spread.within(source, run.config.gather.max_offset_m))
    others = others[np.argsort(receivers.spread.seen_from(source)[0][others], kind="stable")]
    nearest = [other for other in others.tolist() if overlap(receivers.days(run, other), days)][:_NEAREST]
    picks = np.linspace(0, len(nearest) - 1, min(len(nearest), _COMPARED)).round().astype(int)
    sample = receivers.take([source, source, *(nearest[pick] for pick in picks)])
    sample.stays[:2] = (sample.stays[0]._replace(half=half) for half in (1, 2))
    return sample

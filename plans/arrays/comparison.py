"""From what was asked for to the plans that make it: one for a gather, and one for each trial of a comparison."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from pydantic import ValidationError

from ...config.choices import Normalisation, Operator
from ...config.days import ALL_DAYS, overlap
from ...config.errors import SettingsError
from ...config.phrases import Warn
from ...config.request import Request
from ...config.settings import Config, Preprocess
from ...storage.spectra import Spectra
from ..listing import Files
from .receivers import Receivers
from .tiles import GatherPlan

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


def plans_for(
    request: Request,
    files: Files,
    spectra: Spectra,
    receivers: Receivers,
    sources: np.ndarray,
    comparison: Comparison | None,
    warn: Warn,
) -> Iterator[GatherPlan]:
    if comparison is None:
        yield GatherPlan(files, spectra, receivers, sources, ALL_DAYS, warn)
        return
    days = receivers.days[sources[0]]
    if not (request.start or request.end):
        count = max(2, int(_HERTZ_DAYS / request.config.preprocess.band_hz[1]))
        days = days[max(0, len(days) - count) // 2 :][:count]
    sample = _sample(receivers, sources[0], days, request.config.gather.max_offset_m)
    configs, warned = comparison.trials(request.config), defaultdict[str, list[Config]](list)
    for config in configs:
        own: list[str] = []
        yield GatherPlan(files, Spectra(spectra.store, config), sample, np.array([0, 1]), days, own.append)
        # By now the caller has carried the plan out.
        for warning in dict.fromkeys(own):
            warned[warning].append(config)
    for warning, some in warned.items():
        warn(warning if len(some) == len(configs) else f"{_which(some, configs)}: {warning}")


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


def _sample(receivers: Receivers, source: int, days: range, max_offset_m: float | None) -> Receivers:
    """The source comes first, as its two halves: what differs between them is no signal."""
    others = np.flatnonzero(receivers.spread.within(source, max_offset_m))
    others = others[np.argsort(receivers.spread.seen_from(source)[0][others], kind="stable")]
    nearest = [other for other in others.tolist() if overlap(receivers.days[other], days)][:_NEAREST]
    picks = np.linspace(0, len(nearest) - 1, min(len(nearest), _COMPARED)).round().astype(int)
    sample = receivers.take([source, source, *(nearest[pick] for pick in picks)])
    sample.stays[:2] = (sample.stays[0]._replace(half=half) for half in (1, 2))
    return sample

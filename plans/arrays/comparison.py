"""From what was asked for to the plans that make it: one for a gather, and one for each trial of a comparison."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    """What is left empty stays as it is configured. But if only normalisations and operators are given, three
    segment lengths are tried: the configured one, a sixth and a thirtieth of it, as far as band and lags allow."""

    normalisations: tuple[Normalisation, ...]
    operators: tuple[Operator, ...]
    segments_s: tuple[float, ...] = ()
    bands_hz: tuple[tuple[float, float], ...] = ()
    rates_hz: tuple[float, ...] = ()

    def trials(self, config: Config) -> list[Config]:
        """Those that share their spectra follow each other. A value that fits none of the others is refused."""
        usual, correlate = config.preprocess, config.correlate
        shorter = () if self.bands_hz or self.rates_hz else (usual.segment_s / 6, usual.segment_s / 30)
        choices: dict[str, Sequence[object]] = {
            "band_hz": self.bands_hz or (usual.band_hz,),
            "rate_hz": self.rates_hz or (None if self.bands_hz else usual.rate_hz,),
            "segment_s": tuple(map(float, self.segments_s)) or (usual.segment_s, *shorter),
        }
        every = [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]
        faults = [_fault(config, each) for each in every]
        for key, option, given in zip(
            choices, ("band", "rate", "segment"), (self.bands_hz, self.rates_hz, self.segments_s), strict=True
        ):
            for value in given:
                if all(
                    own := [fault for each, fault in zip(every, faults, strict=True) if each[key] == value]
                    or ["it is no number"]
                ):
                    raise SettingsError(
                        f"--{option} {' '.join(f'{part:g}' for part in np.array(value).ravel())}: {own[0]}."
                    )
        found = []
        for change, kind, operator in product(
            [each for each, fault in zip(every, faults, strict=True) if not fault],
            self.normalisations or (usual.normalisation,),
            self.operators or (correlate.operator,),
        ):
            preprocess = usual.model_copy(update=change | {"normalisation": kind})
            method = correlate.model_copy(update={"operator": operator, "water_level": correlate.water_level or None})
            found.append(config.model_copy(update={"preprocess": preprocess, "correlate": method}))
        return found


def _fault(config: Config, change: dict[str, object]) -> str:
    try:
        preprocess = Preprocess.model_validate(config.preprocess.model_dump() | change)
        if preprocess.segment_s < config.correlate.max_lag_s:
            return f"the lags reach {config.correlate.max_lag_s:g} s"
        config.model_copy(update={"preprocess": preprocess}).check_lags("gather")
    except ValidationError as error:
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    except ValueError as error:
        return str(error)
    return ""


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
    fastest = files.inventory.catalog.channels[sample.stays[0].channel]["rate_hz"]
    if (top := max(config.preprocess.band_hz[1] for config in configs)) > fastest / 2:
        raise SettingsError(f"--band reaches {top:g} Hz, above the source's Nyquist frequency of {fastest / 2:g} Hz.")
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
            "band_hz": [
                "{:g} to {:g}".format(*band) for band in sorted({config.preprocess.band_hz for config in configs})
            ],
            "rate_hz": [f"{rate:g}" for rate in sorted({config.preprocess.working_rate_hz for config in configs})],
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

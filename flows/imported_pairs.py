"""Which imported pairs the settings choose. A setting that the user has not made chooses all."""

from collections import Counter
from collections.abc import Sequence

from ..config.settings import Correlate
from ..sources.stations.channels import is_vertical
from ..sources.stations.metadata import station_of
from ..storage.correlations import Pair


def choose_pairs(pairs: Sequence[Pair], settings: Correlate) -> tuple[list[Pair], dict[str, str]]:
    """The chosen pairs, and why each other kind is left out."""
    chosen, left_out = [], Counter[tuple[str, str]]()
    for pair in pairs:
        code = "".join("Z" if is_vertical(end) else end[-1].upper() for end in pair)
        is_single = station_of(pair[0]) == station_of(pair[1])
        key = "single_station" if is_single else "components"
        listed = getattr(settings, key)
        # At one station, NE is EN with its lags reversed.
        if key not in settings.model_fields_set or code in listed or (is_single and code[::-1] in listed):
            chosen.append(pair)
        else:
            left_out[key, code] += 1
    where = {"single_station": "at single stations", "components": "between stations"}
    return chosen, {
        f"{code} {where[key]}": f"correlate.{key} does not list it ({count:,} imported pair{'s' * (count > 1)})"
        for (key, code), count in sorted(left_out.items())
    }

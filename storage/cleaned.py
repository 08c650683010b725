"""A block of pairs' cleaned values over one year. They share one array, since each object is a request on S3."""

import numpy as np

from .layout import Filled, whole
from .outputs import Output, OutputWriter
from .store import Store


def write_cleaned(store: Store, path: str, values: dict[str, np.ndarray], axes: Filled) -> None:
    """Each is `[pair, date]`, and float32 must hold it exactly; or it is `[pair, date, frequency]`."""
    plain = {name: part for name, part in values.items() if part.ndim == 2}
    stacked = np.stack(list(plain.values()), dtype=np.float32, casting="unsafe")
    filled = {"values": (whole(("quantity", "pair", "date"), stacked), stacked)}
    filled |= {n: (whole(("pair", "date", "frequency"), part), part) for n, part in values.items() if n not in plain}
    types = {name: part.dtype.name for name, part in plain.items()}
    OutputWriter(store, path).finish({"quantities": list(types.items())}, filled | axes)


def read_cleaned(store: Store, path: str, names: list[str]) -> dict[str, np.ndarray]:
    """Those of these quantities that it has."""
    output = Output(store, path)
    plain = zip(output.attrs["quantities"], output["values"], strict=True)
    found = {name: part.astype(kind) for (name, kind), part in plain if name in names}
    return found | {name: output[name] for name in names if name in output.arrays}

"""How a set of imported correlations was made, which later imports must keep to."""

from dataclasses import asdict, dataclass

from .correlations import Correlations
from .store import Store


@dataclass(frozen=True)
class Imported:
    """`steep` says that the band has the edges of `band_window`. Otherwise it has the skirts of `bandpass`.

    Each correlation holds up to `span_days`, and they are usually `spacing_days` apart.
    """

    steep: bool = True
    span_days: int = 1
    spacing_days: int = 1

    @classmethod
    def read(cls, store: Store, stored: Correlations) -> "Imported":
        """Correlations with no such record are from before there was one, and have the skirts."""
        return cls(**store.records.read(f"{stored.path}/imported", {"steep": not stored.pairs}))

    def write(self, store: Store, stored: Correlations) -> None:
        store.check_lock()
        store.records.write(f"{stored.path}/imported", asdict(self))

"""A request, and the stores as its settings name them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..config.request import Request
from ..config.settings import MAIN, Config
from ..plans.causes import Causes
from ..sources.tables.events import Event
from ..storage.correlations import Correlations
from ..storage.identity import Identities
from ..storage.spectra import Spectra
from ..storage.store import Store


@dataclass(frozen=True)
class Project:
    request: Request
    store: Store
    identities: Identities
    spectra: Spectra
    correlations: Correlations
    events: Sequence[Event] = ()
    causes: Causes | None = None

    @classmethod
    def of(
        cls, request: Request, store: Store, events: Sequence[Event] = (), causes: Causes | None = None
    ) -> "Project":
        config = request.config
        identities = Identities.of(config, request.as_of)
        return cls(request, store, identities, Spectra(store, config), Correlations.of(store, config), events, causes)

    @property
    def config(self) -> Config:
        return self.request.config

    def measured_by(self, config: Config) -> "Project":
        """The same correlations, under other settings for the stages after them."""
        request = replace(self.request, config=config)
        return replace(self, request=request, identities=Identities.of(config, request.as_of))

    def variants(self) -> "dict[str, Project]":
        """By name, the main one first."""
        return {
            name: self if name == MAIN else self.measured_by(own) for name, own in self.config.each_variant().items()
        }

    def results(self) -> list[str]:
        """The ids of all that a run publishes."""
        own = (*self.variants().values(), *[self.uncorrected()] * self.config.clock.correct)
        return [each.identities.result for each in own]

    def uncorrected(self) -> "Project":
        """With its clock errors left in."""
        clock = self.config.clock.model_copy(update={"correct": False})
        return self.measured_by(self.config.model_copy(update={"clock": clock}))

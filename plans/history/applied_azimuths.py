"""The azimuths that stored correlations were turned by. They fall behind the metadata where recordings are gone."""

from collections.abc import Collection

from ...science.history.timeline import Timeline
from ...storage.correlations import Correlations
from ..inventory import Azimuths
from ..network.pairs import Network


class AppliedAzimuths(dict[tuple[str, ...], Timeline[Azimuths]]):
    """By the two horizontal channels. On a day with correlations, None means that it is not known.

    Format 1 kept no such record. Its correlations agree with the metadata, unless they are found to be out of date.
    """

    def __init__(self, stored: Correlations, network: Network) -> None:
        self._records, self._name = stored.store.records, f"records/correlations/{stored.identity}/azimuths"
        self._stated = network.inventory.orientations.azimuths
        couples = {end.channels for both in network.ends.values() for end in both if end.direction}
        self._stored = self._records.read(self._name, {}) if couples else {}
        self._unrecorded = {both for both in couples if both[0] not in self._stored}
        super().__init__()
        for both in couples:
            steps = [(day, angles and (angles[0], angles[1])) for day, angles in self._stored.get(both[0], ())]
            self[both] = Timeline.of(steps) if steps else self._stated(both)

    def catch_up(self, days: range, stuck: Collection[tuple[tuple[str, ...], int]]) -> None:
        """These days have been correlated by the present metadata, except for the `stuck` (channels, day)."""
        for both, applied in self.items():
            stated = self._stated(both)
            kept = Timeline((None,)) if both in self._unrecorded else applied
            if days and (applied != stated or (stuck and kept != stated)):
                steps = [(span.start, angles) for span, angles in applied.spans()]
                steps += [(day, (kept if (both, day) in stuck else stated).on(day)) for day in days]
                self[both] = Timeline.of([*steps, (days.stop, applied.on(days.stop))])

    def save(self) -> None:
        now = {
            both[0]: [[days.start, angles and list(angles)] for days, angles in applied.spans()]
            for both, applied in self.items()
        }
        if self._stored | now != self._stored:
            self._stored |= now
            self._records.write(self._name, self._stored)

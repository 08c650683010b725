"""Stretch: from correlations to the dv/v of each window of days, for each variant of the settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...config.phrases import Warn, blocks_label, unheard
from ...config.settings import MAIN
from ...plans.codas import codas, write_network
from ...plans.history.record import Record
from ...plans.windows import Block, blocks_of, own_references, plan_windows
from ...runtime.dispatch import Dispatcher, Work
from ...runtime.stages import stage
from ...storage.identity import science_settings
from ...storage.outputs import open_folder
from ...tasks import stretch as tasks
from ...tasks.units import PairCoda, Window
from ..project import Project


@dataclass(frozen=True)
class Measured:
    """`network` names the stored table of pairs, and `windows` each block's outputs, oldest first.

    `clocks` names, by year, the stations' clock errors that were taken out.
    """

    project: Project
    record: Record
    clocks: Mapping[int, str]
    codas: list[PairCoda]
    network: str
    blocks: list[Block]
    windows: dict[int, list[str]]

    @property
    def days(self) -> range:
        """Those that end a current window."""
        return self.record.stacks[self.project.config.velocity.current - 1 :]


@stage("stretch")
def stretch(
    record: Record, clocks: Mapping[int, str], variants: Mapping[str, Project], dispatcher: Dispatcher, warn: Warn
) -> dict[str, Measured]:
    """Only the main variant's warnings are told."""
    return {
        name: stretch_variant(record, clocks, project, dispatcher, warn if name == MAIN else unheard)
        for name, project in variants.items()
    }


def stretch_variant(
    record: Record, clocks: Mapping[int, str], project: Project, dispatcher: Dispatcher, warn: Warn
) -> Measured:
    config, rows = project.config, project.correlations.block_rows
    references = own_references(config.velocity, record, is_closed=bool(project.request.as_of))
    pairs = codas(config, record, references, project.correlations.lag_s[-1], warn)
    network = write_network(project.store, project.identities.result, record.network, record.pairs, pairs)
    blocks = blocks_of(pairs, record.network.pairs, rows)
    done = open_folder(project.store, folder := f"stretch/{project.identities.stretch}", science_settings(config))
    planned = list(plan_windows(config.velocity, record, blocks, clocks, folder))

    def name(some: Sequence[Window]) -> str:
        days = config.calendar.label(some[0].days[0], some[-1].days[-1])
        return f"{days}, {blocks_label([w.pairs[0].row // rows for w in some])}"

    def seconds(window: Window) -> float:
        return 0.01 + len(window.days) * 1e-4 + len(window.pairs) * (2e-3 + 8e-6 * len(window.days))

    work = Work("stretch", tasks.stretch, seconds, name, lambda window: len(window.pairs))
    dispatcher.for_settings(config).complete(work, [window for _, window in planned if window.path not in done])
    paths = {block.number: [window.path for own, window in planned if own is block] for block in blocks}
    return Measured(project, record, clocks, pairs, network, blocks, paths)

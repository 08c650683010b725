"""From correlations to cleaned series: which windows and series are missing."""

from collections import defaultdict
from collections.abc import Sequence

from ..config.days import label, to_date
from ..config.digest import digest
from ..science.chain import windows
from ..science.outliers import Flag, flag_text
from ..storage.pieces import Piece, complete_pieces
from ..storage.results import NoValue
from ..storage.seals import Seals
from ..tasks.clean import Series, clean
from ..tasks.level import Levels, level
from ..tasks.pair_window import PairCoda, Window
from ..tasks.publish import Cleaned
from ..tasks.stretch import stretch
from .dispatch import Dispatcher, Incomplete, Work, blocks_label
from .history_report import report_bridged
from .network import Network
from .network_piece import codas, write_network
from .publishing import CleanedYears, Measured, publish_years
from .record import Record
from .references import absolute_reference, own_references
from .run import Run
from .unmeasured import too_short, uncorrelated, unmeasured
from .unusable import unusable_pairs


class Measurement:
    def __init__(
        self,
        run: Run,
        network: Network,
        seals: Seals,
        record: Record,
        dispatcher: Dispatcher,
        clocks: Sequence[str] = (),
    ) -> None:
        """`clocks` names the yearly pieces of stations whose clock errors are to be taken out."""
        self._run, self._planned, self._seals, self._record = run, network, seals, record
        self._clocks = {int(path.rpartition("/")[2].split("-")[1]): path for path in clocks}
        self._cleaned: CleanedYears = {}
        self._dispatcher = dispatcher.for_run(run)
        self.days = record.days
        self._result_days = self.days[run.config.velocity.current - 1 :]
        pairs = codas(run, network, record.pairs, own_references(run, network, record))
        self._codas = {pair.name: coda for pair, coda in zip(record.pairs, pairs, strict=True)}
        self._network = write_network(run, network, record.pairs, pairs)
        by_block = defaultdict(list)
        for pair in pairs:
            by_block[pair.row // run.correlations.block_rows].append(pair)
        self._blocks: dict[int, tuple[PairCoda, ...]] = {block: tuple(some) for block, some in by_block.items()}
        self._names = {block: digest([(network.pairs[p.row], p) for p in some]) for block, some in by_block.items()}
        self._sources: list[str] = []

    def _reference(self, window: range) -> range:
        velocity = self._run.config.velocity
        return window if velocity.reference == "sliding" else absolute_reference(velocity, self._record)

    def _folder(self, stage: str) -> tuple[str, set[str]]:
        folder = f"{stage}/{getattr(self._run.identities, stage)}"
        self._run.store.ensure_group(folder, {"settings": self._run.settings})
        return folder, complete_pieces(self._run.store, folder)

    def _complete(self, work: Work, units: Sequence[object]) -> None:
        if not self._dispatcher.complete(work, units):
            raise Incomplete

    def stretch(self) -> dict[int, list[str]]:
        """Each block's window pieces, oldest first."""
        velocity, rows = self._run.config.velocity, self._run.correlations.block_rows
        (folder, done), digests = self._folder("stretch"), self._record.digests
        paths: dict[int, list[str]] = {block: [] for block in self._blocks}
        missing = []
        for days in windows(self.days[0], self.days[-1], velocity.reference_days, velocity.current):
            reference = self._reference(days)
            years = range(to_date(min(days[0], reference[0])).year, to_date(max(days[-1], reference[-1])).year + 1)
            clocks = tuple(path for year, path in self._clocks.items() if year in years)
            for block, pairs in self._blocks.items():
                own = dict.fromkeys(pair.reference for pair in pairs if pair.reference and pair.era.within(days).spans)
                inputs = [[digests[d][block] if d in digests else 0 for d in span] for span in (days, reference, *own)]
                if any(inputs[0]) and any(map(any, inputs[1:])):
                    path = f"{folder}/{to_date(days[-1])}-{digest(self._names[block], days, reference, inputs, clocks)}"
                    paths[block].append(path)
                    missing += [Window(path, pairs, days, reference, clocks)] * (path not in done)

        def name(some: Sequence[Window]) -> str:
            blocks = blocks_label([window.pairs[0].row // rows for window in some])
            return f"{label(some[0].days[0], some[-1].days[-1])}, {blocks}"

        def seconds(window: Window) -> float:
            return 0.02 + len(window.days) * (3e-4 + 7e-6 * len(window.pairs))

        self._complete(Work("stretch", stretch, seconds, name, lambda window: len(window.pairs)), missing)
        self._sources += [path for some in paths.values() for path in some]
        return paths

    def clean(self, measured: dict[int, list[str]]) -> tuple[list[dict[str, str]], str]:
        """Each block's yearly pieces, and the piece with the pairs' zeros."""
        store, days, rows = self._run.store, self._result_days, self._run.correlations.block_rows
        folder, done = self._folder("clean")
        series, missing = [], []
        for block, pairs in self._blocks.items():
            path = f"{folder}/series-{digest(self._names[block], days, measured[block])}"
            series.append(path)
            if path not in done or not done.issuperset(Piece(store, path).attrs["years"].values()):
                missing.append(Series(path, pairs, days, tuple(measured[block])))
        work: Work[Series, None] = Work(
            "clean",
            clean,
            lambda unit: 0.02 + 5e-4 * len(unit.pairs) * len(unit.windows),
            lambda some: blocks_label([unit.pairs[0].row // rows for unit in some]),
            lambda unit: len(unit.pairs),
        )
        self._complete(work, missing)

        levels = f"{folder}/levels-{digest(series)}"
        job = Levels(levels, self._network, tuple(series), tuple(map(len, self._blocks.values())), days)
        self._complete(
            Work("clean", level, lambda _: 1, lambda _: "baselines", lambda _: 0), [job] * (levels not in done)
        )
        years = [Piece(store, path).attrs["years"] for path in series]
        self._sources += [levels, *series, *(path for block in years for path in block.values())]
        return years, levels

    def prepare(self) -> None:
        """Stretch and clean."""
        if self._result_days:
            years, levels = self.clean(self.stretch())
            attrs = Piece(self._run.store, levels).attrs
            report_bridged(self._run, self._record, attrs["bridged"])
            for year, zeros in attrs["by_year"].items():
                self._cleaned[year] = Cleaned(levels, tuple(block[year] for block in years)), zeros

    def _waves(self) -> object:
        velocity = self._run.config.velocity
        return self._run.config.measured_band_hz, velocity.coda_start_s, velocity.coda_length_s

    def publish(self, others: Sequence["Measurement"] = ()) -> Measured:
        """`others` are the prepared variants that this one is compared with."""
        beside = [(each._cleaned, each._waves() == self._waves()) for each in others]
        groups = publish_years(
            self._run, self._dispatcher, self._network, self._result_days, self._cleaned, beside, self._clocks
        )
        rows = {pair.row for pair in self._codas.values()}
        causes = uncorrelated(self._run, self._planned, self._seals, rows, self.days) + self._unmeasured(groups)
        absent = [pair for row, pair in self._planned.pairs.items() if row not in rows]
        return Measured(self.days, groups, self._sources, causes, absent, self._record.marks)

    def _unmeasured(self, groups: dict[str, list[str]]) -> list[NoValue]:
        run = self._run
        if not self._result_days:
            return [too_short(run, list(self._codas), self.days)]
        flags = unusable_pairs(Piece(run.store, self._network), [Piece(run.store, path) for path in groups["pairs"]])
        empty = {name: self._codas[name] for name, flag in flags.items() if flag == flag_text(Flag.NO_DATA)}
        return unmeasured(run, empty, self._seals, self.days, self._reference(self.days))

"""What each plan finds missing, from records that are written by hand. No task runs."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from codawatch.config.days import ALL_DAYS, to_day
from codawatch.config.loading import load
from codawatch.config.measuring import Velocity
from codawatch.plans.alerts import plan_alerts
from codawatch.plans.correlations import PeriodPlan, changed_periods
from codawatch.plans.downloads import missing_parts
from codawatch.plans.network.pairs import plan_network
from codawatch.plans.source import DataSource
from codawatch.plans.windows import blocks_of, plan_windows
from codawatch.plans.years import plan_years
from codawatch.storage.catalog import Indexed
from codawatch.storage.correlations import Correlations
from codawatch.storage.downloads import Downloads, Part
from codawatch.storage.periods import Period
from codawatch.storage.results import Alert, Manifest, Mark
from codawatch.storage.spectra import ChannelDay, Spectra
from codawatch.storage.store import Store
from codawatch.storage.summaries import PeriodSummary
from codawatch.tasks.units import Cleaned, PairCoda
from support.project import POSITIONS, Project, day
from support.services import FdsnServer, inventory

DAY = to_day(day(0))


class Planner:
    def __init__(self, folder):
        self.project, self.warnings = Project(folder), []
        self.config = load(self.project.config)
        self.store = Store(self.config.store)
        self.spectra, self.stored = Spectra(self.store, self.config), Correlations.of(self.store, self.config)

    def source(self):
        return DataSource(self.config, ALL_DAYS, self.store, self.warnings.append)

    def index(self):
        """A file's name says what it holds."""
        source = self.source()
        files = source.files()
        for file in files.listing.new:
            station, date, _ = file.name.split(".")
            held = {"rate_hz": 5.0, "days": [[to_day(day(0).fromisoformat(date))] * 2]}
            source.catalog.add([Indexed(file.name, file.token, file.size, {f"XX.{station}..BHZ": held})])
        self.files, self.skipped = files, {}
        self.network = plan_network(self.config, files, self.stored, self.skipped, self.warnings.append)
        self.spectra.register(self.network.channels)
        return PeriodPlan(files, self.network, self.spectra, self.stored, Period.of(DAY))

    def preprocess(self, plan, accepted=lambda channel: "f"):
        for one in plan.changed():
            self.store.objects.put(self.spectra.key(one.row, one.day), b"")
            plan.enter(one, ChannelDay(one.files, [], sum(one.files.values()) >> 32, 1, accepted(one.channel)))
        plan.save(self.warnings.append)

    def correlate(self, plan):
        for work in plan.to_correlate()[0]:
            record = self.stored.record(work.period, work.block)
            for number, pairs in work.pairs.items():
                for pair in pairs:
                    at = number - work.period.days.start, pair.row
                    record.inputs[at], record.segments[at] = pair.identity, 4
            self.stored.write_record(work.period, work.block, record)

    def pair_days(self, plan):
        work, beyond_reach = plan.to_correlate()
        ends = {row: "".join(end[3] for end in pair) for row, pair in self.network.pairs.items()}
        return sorted((n - DAY, ends[p.row]) for one in work for n, ps in one.pairs.items() for p in ps), beyond_reach


def channel_days(recordings):
    return [(one.channel[3], one.day - DAY) for one in recordings]


@pytest.fixture
def planner(tmp_path):
    """Two days of stations A, B and C, whose work is recorded as done."""
    planner = Planner(tmp_path)
    planner.project.add(range(2), "ABC")
    plan = planner.index()
    assert channel_days(plan.changed()) == [(station, number) for number in range(2) for station in "ABC"]
    planner.preprocess(plan)
    assert planner.pair_days(plan) == ([(number, pair) for number in range(2) for pair in ("AB", "AC", "BC")], 0)
    planner.correlate(plan)
    return planner


def test_plans_load_neither_prefect_nor_dasks_cluster():
    code = """
import importlib, pkgutil, sys, codawatch.plans as plans
names = [importlib.import_module(m.name) for m in pkgutil.walk_packages(plans.__path__, "codawatch.plans.")]
assert len(names) > 30 and not {"prefect", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_nothing_is_missing_twice_and_a_vanished_file_is_no_change(planner):
    planner.project.path("A", 0).unlink()
    plan = planner.index()
    assert (planner.files.listing.new, plan.changed(), planner.pair_days(plan)) == ([], [], ([], 0))


def test_an_altered_file_makes_its_day_and_its_pairs_missing(planner):
    with planner.project.path("B", 1).open("ab") as file:
        file.write(b"more")
    plan = planner.index()
    assert channel_days(plan.changed()) == [("B", 1)]
    planner.preprocess(plan)
    assert planner.pair_days(plan) == ([(1, "AB"), (1, "BC")], 0)


def test_a_late_station_gets_pruned_spectra_back_only_where_the_files_remain(planner):
    planner.store.objects.delete_folder(planner.spectra.path)
    planner.project.add([0], "D").path("C", 0).unlink()
    plan = planner.index()
    planner.preprocess(plan)
    assert channel_days(plan.to_restore()) == [("A", 0), ("B", 0)]
    assert all(one.restore for one in plan.to_restore())
    assert planner.pair_days(plan) == ([], 3)


def test_ends_that_share_no_segment_are_not_correlated(planner):
    planner.project.add([2], "ABC")
    plan = planner.index()
    planner.preprocess(plan, lambda channel: "f0" if channel[3] == "C" else "f")
    assert planner.pair_days(plan) == ([(2, "AB")], 0)


def test_only_a_period_whose_files_changed_is_looked_at_again(planner):
    def changed():
        planner.index()
        return changed_periods(planner.files, planner.network, planner.stored.dropped, summaries, ())

    summaries = {}
    planner.project.add([9], "ABC")
    first = changed()
    assert list(first) == [Period.of(DAY), Period.of(DAY + 9)]
    empty = PeriodSummary.of(planner.stored, Period.of(DAY), [], {}, [])
    summaries |= {period: replace(empty, plan=fingerprint) for period, fingerprint in first.items()}
    assert changed() == {}
    planner.project.add([10], "A")
    assert list(changed()) == [Period.of(DAY + 10)]


def test_a_new_day_renames_only_the_windows_and_blocks_that_hold_it():
    def paths(days):
        digests = {number: [number, 0] for number in range(1, days)}
        record = SimpleNamespace(stacks=range(1, days), digests=digests)
        return [(block.number, w.days, w.path) for block, w in plan_windows(velocity, record, blocks, {}, "stretch")]

    velocity = Velocity(reference_days=20, current_days=1)
    codas = [PairCoda(row, 5, 50, "both", ("A", "B")) for row in (0, 1, 2)]
    blocks = blocks_of(codas, dict.fromkeys(range(3), ("a", "b")), 2)
    assert [len(block.pairs) for block in blocks] == [2, 1]
    before, after = paths(45), paths(46)
    assert [one[:2] for one in before] == [
        (0, range(1, 21)),
        (0, range(11, 31)),
        (0, range(21, 41)),
        (0, range(25, 45)),
    ]
    assert [one[1] for one in after if one not in before] == [range(26, 46)]


def test_a_year_is_published_again_only_if_its_values_or_zeros_change():
    def paths(newest, zeros="z"):
        cleaned = {"2021": (Cleaned(f"levels-{newest}", ("old",)), zeros), "2022": (Cleaned("levels", (newest,)), "z")}
        config = load({"source": {"path": "."}})
        return [year.paths for year in plan_years("results", config, "network", range(DAY, DAY + 20), cleaned, (), {})]

    first = paths("a")
    assert [a == b for a, b in zip(first, paths("b"), strict=True)] == [True, False]
    assert [a == b for a, b in zip(first, paths("a", zeros="other"), strict=True)] == [False, True]


def test_alerts_are_tested_on_recent_days_and_from_a_change_in_history():
    def days(**changes):
        plan = plan_alerts(replace(before, **changes), before)
        return [test.days for test in plan.tests], plan.known

    groups, known = {"network": ["n"], "pairs": ["p"]}, [Alert(50, "XX.A", -0.1, 6.0)]
    before = Manifest("r", {}, {}, None, "", 1, 100, 3, 3, groups=groups, alerts=known)
    assert days() == ([], known)
    assert days(last_day=101, groups=groups | {"pairs": ["q"]}) == ([range(87, 102)], known)
    assert days(marks=[Mark("XX.A", 40, "epoch")]) == ([range(40, 101)], known)
    assert days(alert_rules="other") == ([range(1, 101)], [])


def test_a_day_is_downloaded_if_it_has_no_record_or_was_incomplete_while_recent(tmp_path):
    with FdsnServer(inventory({"A": POSITIONS["A"]}), []) as server:
        dates = {"start": day(0), "end": day(5), "lookback_days": 2}
        config = load(
            {"store": tmp_path / "store", "source": {"kind": "fdsn", "provider": server.url, "select": "XX", **dates}}
        )
        source = DataSource(config, range(DAY, DAY + 6), store := Store(config.store), print)
        assert [(one.part, one.day - DAY) for one in missing_parts(config, source)] == [
            ("XX.A..BHZ", n) for n in range(6)
        ]
        # By day: its share, and how many days later it was last asked for.
        asked = {0: (1.0, 1), 1: (0.5, 30), 2: (0.5, 1), 4: (1.0, 1), 5: (0.5, 30)}
        parts = {
            ("XX.A..BHZ", DAY + n): Part(source.remote.signature(), DAY + n + later, share)
            for n, (share, later) in asked.items()
        }
        Downloads(store).write(Period.of(DAY), parts)
        assert [one.day - DAY for one in missing_parts(config, source)] == [2, 3, 5]
        assert [one.day - DAY for one in missing_parts(config, source, verify=True)] == [1, 2, 3, 5]

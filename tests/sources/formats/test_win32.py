import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.config.text import decode
from codawatch.sources.formats import win32 as ours
from codawatch.sources.stations.channel_table import is_channel_table, read_channel_table
from support.win32 import channel_block, second_block, table_row, win32

START = 1_460_645_190  # 2016-04-14 14:46:30 UTC


def decoded(raw, number):
    (part,), problem = ours.extract(raw, [number], range(2**40))
    return ours.decode([part], START), problem


@pytest.mark.parametrize("code", range(5))
@given(seed=st.integers(0, 10**6), count=st.integers(1, 300))
def test_every_sample_size_survives_the_round_trip(code, seed, count):
    rng = np.random.default_rng(seed)
    half = 2 ** ((4, 8, 16, 24, 32)[code] - 1)
    steps = rng.choice([-half, half - 1, 0, *rng.integers(-half, half, 5)], (3, count))
    steps[:, 0] = rng.integers(-(2**31), 2**31, 3)
    seconds = np.cumsum(steps, axis=1).astype(np.int32)
    raw = bytes(4) + b"".join(
        second_block(START + i, [channel_block(7, np.arange(5)), channel_block(0xFFFF, x, code)])
        for i, x in enumerate(seconds)
    )
    (trace,), problem = decoded(raw, 0xFFFF)
    assert (trace.start_s, trace.rate_hz, problem) == (0, count, "")
    np.testing.assert_array_equal(trace.samples, seconds.ravel())


def test_a_block_written_out_by_hand():
    raw = bytes.fromhex("00000000 2016041423463000 0000000a 0000000c 0101 6033 0004 fffffffe 7f80")
    (trace,), _ = decoded(raw, 0x6033)
    assert (trace.start_s, trace.samples.tolist()) == (0, [-2, 5, 4, -4])


@given(st.integers(40_000_000, 4_000_000_000))
def test_any_jst_time_becomes_utc(second):
    assert ours.first_second(win32(second, 1, {1: np.arange(1)})) == second


def test_gaps_rate_changes_and_joined_files():
    raw = (
        win32(START, 4, {1: np.arange(8)})
        + win32(START + 5, 4, {1: np.arange(4)})
        + win32(START + 6, 2, {1: np.arange(2)})
    )
    traces, problem = decoded(raw, 1)
    assert ([(t.start_s, t.rate_hz, len(t.samples)) for t in traces], problem) == (
        [(0, 4, 8), (5, 4, 4), (6, 2, 2)],
        "",
    )


def test_picking_channels_keeps_their_bytes():
    samples = {n: np.arange(20) * 100**n for n in range(4)}
    assert bytes(4) + ours.only_channels(win32(START, 5, samples), [1, 3]) == win32(
        START, 5, {n: samples[n] for n in (1, 3)}
    )


def test_damage_costs_only_its_second():
    raw = bytearray(win32(START, 10, {1: np.arange(100)}))
    raw[4 + 3 * 31 + 20] = 0x70
    traces, problem = decoded(bytes(raw[:-3]), 1)
    assert [(t.start_s, len(t.samples)) for t in traces] == [(0, 30), (4, 50)]
    assert "59 bytes" in problem


@given(st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 255)), max_size=12), st.integers(0, 900))
def test_any_damage_gives_no_more_than_the_file_could_hold(changes, cut):
    raw = bytearray(win32(START, 10, {1: np.arange(100) ** 2, 2: np.arange(100) * 999}))
    for position, value in changes:
        raw[position % len(raw)] = value
    damaged = bytes(raw[: len(raw) - cut])
    found = ours.overview(damaged)
    assert sum(len(t.samples) for number in found.channels for t in decoded(damaged, number)[0]) <= 2 * len(damaged)


def test_a_block_that_claims_gigabytes_is_refused():
    raw = bytes.fromhex("00000000 2016041423463000 0000000a ffffffff 0101 6033 4fff 00000000")
    assert (ours.overview(raw).channels, "damaged" in ours.overview(raw).problem) == ({}, True)


def test_one_id_in_two_networks_is_an_ambiguity():
    raw = bytes(4) + second_block(START, [channel_block(9, np.arange(4), network=n) for n in (1, 3)])
    assert (ours.overview(raw).channels, "id 0009 for two networks" in ours.overview(raw).problem) == ({}, True)


@pytest.mark.parametrize("encoding", ["euc_jp", "cp932"])
@pytest.mark.parametrize(
    ("columns", "damping", "gain_db"), [("0.70 0", 0.7, 0), ("0.70-10", 0.7, -10), ("1.50 20", 1.5, 20)]
)
def test_a_channel_table_gives_names_positions_and_responses(encoding, columns, damping, gain_db):
    raw = (
        "# 防災科研\n" + table_row(0x6033, "N.AAKH", 36.3726, 137.9203, "U", columns) + "6034 1 0 N.BADH U oops\n"
    ).encode(encoding)
    assert is_channel_table(decode(raw, "t.ch"))
    table = read_channel_table(decode(raw, "t.ch"), "t.ch")
    (epoch,) = table.stations.epochs
    assert (table.ids[0x6033], epoch.latitude, epoch.longitude) == ("N.AAKH..Z", 36.3726, 137.9203)
    assert "line 3 of t.ch" in table.stations.problems["N.BADH"]
    # At its natural frequency a pendulum leads by a quarter turn, with a gain of 1 / (2 h).
    expected = 175.6 * 10 ** (gain_db / 20) / 1.023e-7 * 1j / (2 * damping)
    assert 1 / epoch.response.inverse(np.array([1.0]))[0] == pytest.approx(expected, rel=2e-3)

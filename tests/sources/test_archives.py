"""One set of samples, offered in every way. Each source must read them alike, and give the same dv/v."""

import contextlib
import gzip
import uuid
import zipfile

import numpy as np
import obspy
import pytest

from codawatch.config.days import ALL_DAYS, DAY_S, to_day
from codawatch.config.loading import load
from codawatch.science.traces import assemble
from codawatch.sources.opening import open_archive
from support.project import POSITIONS, RATE_HZ, counts, day, trace
from support.records import version_3
from support.services import FdsnServer, HinetServer, as_bytes, inventory
from support.win32 import table_row, win32

DAYS = range(4)
EVERY = [(station, number) for station in POSITIONS for number in DAYS]


def write(path, raw):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(raw)


def sds(project, **_):
    for station, number in EVERY:
        name = day(number).strftime(f"%Y/XX/{station}/BHZ.D/XX.{station}..BHZ.D.%Y.%j")
        write(project.waveforms / name, as_bytes(trace(station, number), "MSEED"))
    project.set(source={"kind": "sds"})


def untidy(project, **_):
    """Several stations and days a file, overlaps, duplicates, compression, and other things among them."""
    pieces = [
        trace(s, n, counts(n)[s][first : first + 12_100], first / RATE_HZ)
        for s, n in EVERY
        for first in (0, 12_000, 24_000)
    ]
    write(project.waveforms / "a [1]/all of A and B", as_bytes(obspy.Stream(pieces[:24]), "MSEED", reclen=512))
    write(
        project.waveforms / "a [1]/copy.gz",
        gzip.compress(as_bytes(obspy.Stream(pieces[20:36]), "MSEED", byteorder="<")),
    )
    with zipfile.ZipFile(project.waveforms / "D.zip", "w") as archive:
        archive.writestr("readme.txt", "station D")
        for index, piece in enumerate(pieces[36:]):
            archive.writestr(f"{index}", as_bytes(piece, "SAC") if index % 2 else as_bytes(piece, "MSEED"))
    write(project.waveforms / "site.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9)
    write(project.waveforms / "east", as_bytes(trace("A", 0, counts(1)["B"], channel="BHE"), "MSEED"))


def miniseed_3(project, **_):
    """In SDS: plain, compressed, and before and after records of version 2."""
    for index, (station, number) in enumerate(EVERY):
        samples = counts(number)[station]
        halves = trace(station, number, samples[:9000]), trace(station, number, samples[9000:], 9000 / RATE_HZ)
        raw = b"".join(as_bytes(h, "MSEED") if index % 4 == i else version_3(h) for i, h in enumerate(halves))
        name = day(number).strftime(f"%Y/XX/{station}/BHZ.D/XX.{station}..BHZ.D.%Y.%j")
        write(project.waveforms / (name + ".gz" * (index % 3 == 0)), raw if index % 3 else gzip.compress(raw))
    project.set(source={"kind": "sds"})


def sac(project, **_):
    """Coordinates in the headers, no network code, and a one-letter channel."""
    for index, (station, number) in enumerate(EVERY):
        header = {"sac": dict(zip(("stla", "stlo"), POSITIONS[station], strict=True)), "network": "", "channel": "Z"}
        write(
            project.waveforms / f"{index}.SAC",
            as_bytes(trace(station, number, **header), "SAC", byteorder="<>"[index % 2]),
        )
    project.set(source={"stations": None})


def win32_files(project, **_):
    rows = [table_row(0x100 + i, f"N.{name}", *where) for i, (name, where) in enumerate(POSITIONS.items())]
    write(project.waveforms / "01_01.euc.ch", "".join(rows).encode("euc_jp"))
    for number in DAYS:
        for part in range(12):
            channels = {0x100 + i: samples[part * 3000 :][:3000] for i, samples in enumerate(counts(number).values())}
            write(
                project.waveforms / f"{number}-{part}.cnt",
                win32(to_day(day(number)) * DAY_S + 600 * part, RATE_HZ, channels),
            )
    project.set(source={"stations": None})


def sds_on_s3(project, s3, **_):
    sds(project)
    prefix = s3().upload(project.folder, uuid.uuid4().hex)
    project.set(source={"path": f"{prefix}/waveforms", "stations": f"{prefix}/stations.csv"})


def template_on_s3(project, s3, **_):
    for station, number in EVERY:
        write(
            project.waveforms / day(number).strftime(f"%Y/%Y_%j/XX{station}____BHZ___%Y%j.ms"),
            as_bytes(trace(station, number), "MSEED"),
        )
    template = "{year}/{year}_{doy}/{network}{station:_<5}{channel}{location:_<2}_{year}{doy}.ms"
    path = s3().upload(project.waveforms, uuid.uuid4().hex)
    project.set(source={"path": path, "template": template, "select": "*.*..BHZ", "start": day(-1), "end": day(3)})


def fdsn(project, stack, **_):
    server = stack.enter_context(FdsnServer(inventory(POSITIONS), [trace(*each) for each in EVERY]))
    project.set(
        source={
            "kind": "fdsn",
            "path": None,
            "stations": None,
            "provider": server.url,
            "select": "XX",
            "start": day(0),
            "end": day(3),
        }
    )


def hinet(project, stack, **_):
    server = stack.enter_context(HinetServer(POSITIONS, {to_day(day(n)) * DAY_S: counts(n) for n in DAYS}))
    source = {"kind": "hinet", "path": None, "stations": None, "provider": server.url, "select": "N.???H"}
    project.set(source=source | {"start": day(0), "end": day(3)})


@pytest.fixture(scope="module")
def expected(new_project):
    project = new_project().add(DAYS)
    project.run()
    return project.numbers()


@pytest.fixture(
    scope="module",
    params=[sds, miniseed_3, untidy, sac, win32_files, sds_on_s3, template_on_s3, fdsn, hinet],
    ids=lambda f: f.__name__,
)
def offered(request, new_project):
    project = new_project()
    with contextlib.ExitStack() as stack:
        request.param(project, stack=stack, s3=lambda: request.getfixturevalue("s3"))
        project.summary = project.run()
        yield project


def test_it_gives_the_same_correlations_and_dvv(offered, expected):
    found = offered.numbers()
    np.testing.assert_array_equal(found["correlations"].correlation, expected["correlations"].correlation)
    np.testing.assert_array_equal(found["pairs"].dvv_percent, expected["pairs"].dvv_percent)
    np.testing.assert_array_equal(found["maps"].dvv_percent, expected["maps"].dvv_percent)
    assert np.abs(found["pairs"].dvv_percent).max() > 0


def test_its_archive_lists_scans_and_reads_the_samples_exactly(offered):
    archive, wanted = open_archive(load(offered.config)), to_day(day(2))
    files = [file for file in archive.files(ALL_DAYS) if not file.name.endswith((".png", ".ch"))]
    assert all(archive.find(file.name) == file for file in files)
    holding = {}
    for file in files:
        for channel, recorded in archive.scan(file.name).channels.items():
            if wanted in recorded.seconds and channel.split(".")[1][0] == "C":
                assert recorded.rate_hz == RATE_HZ
                holding.setdefault(channel, []).append(file.name)
    ((channel, names),) = holding.items()
    ((_, samples),) = archive.read(names, {channel: RATE_HZ}, wanted)
    (whole,), _ = assemble(samples.traces, 1e-3, 1)
    assert (whole.start_s, samples.problems, samples.files) == (0, [], set(names))
    np.testing.assert_array_equal(whole.samples, counts(2)["C"])
    ((_, gone),) = archive.read(["no/such/file"], {channel: RATE_HZ}, wanted)
    assert (gone.traces, "cannot be opened" in gone.problems[0]) == ([], True)


def test_a_second_run_computes_nothing(offered):
    """These days are incomplete, so a remote source is asked again, but only while they are recent."""
    assert set(offered.set(source={"lookback_days": 0}).run().computed) == set()

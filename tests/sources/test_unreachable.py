"""Parts of an archive that are out of reach are named, cost nothing else, and are tried again."""

import errno
import json
import os
import uuid
from pathlib import Path

import pytest

from codawatch.cli.main import main
from codawatch.config.days import ALL_DAYS, DAY_S, to_day, today
from codawatch.config.errors import SettingsError
from codawatch.config.settings import Source
from codawatch.plans import listing
from codawatch.sources.files import Files
from codawatch.sources.places import File
from codawatch.sources.remote.template import Template
from codawatch.sources.sds import Sds
from codawatch.storage.catalog import Catalog, Indexed
from codawatch.storage.store import Store
from support.project import day, trace
from support.services import as_bytes

NAME = "2021/XX/A/BHZ.D/XX.A..BHZ.D.2021.358"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """Root may open any folder, so the system's refusal is played."""
    root = tmp_path / "data"
    for folder in (Path(NAME).parent, "2021/XX/closed"):
        (root / folder).mkdir(parents=True)
    (root / NAME).write_bytes(as_bytes(trace("A", 0), "MSEED"))
    (root / "2022").symlink_to(tmp_path / "unmounted")
    (root / "2021/loop").symlink_to("loop")
    (root / "2021/XX/back").symlink_to(root)

    def refusing(call):
        def refuse(path, *arguments, **options):
            if "/closed/" in f"{path}/" and (call.__name__ == "scandir" or not str(path).endswith("closed")):
                raise PermissionError(errno.EACCES, "Permission denied")
            return call(path, *arguments, **options)

        return refuse

    for name in ("scandir", "stat"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return root


@pytest.mark.parametrize("kind", [Files, Sds])
def test_a_closed_folder_a_dead_link_and_a_loop_are_listed_as_such(archive, kind):
    assert {file.name: file.obstacle for file in kind(Source(path=str(archive)), "").files(ALL_DAYS)} == {
        NAME: "",
        "2021/XX/closed/": "cannot be opened: Permission denied",
        "2021/loop": "is a loop of links",
        "2022": "is a link to something that is not there",
    }


def test_an_archive_of_which_nothing_can_be_reached_says_so(archive):
    for path, why in (("2021/XX/closed", "Permission denied"), ("2022", "link to something"), ("2021/loop", "loop")):
        with pytest.raises(SettingsError, match=f"can be reached: it .*{why}"):
            Files(Source(path=str(archive / path)), "").require_files(ALL_DAYS)


def test_init_names_them(archive, tmp_path, capsys):
    main(["init", str(archive), "-c", str(tmp_path / "codawatch.toml")])
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "cannot be reached" in line)
    assert all(name in line for name in ("2022 is a link", "2021/loop is", "2021/XX/closed/ cannot"))


def test_a_template_tells_a_dead_link_from_a_day_with_no_data(archive):
    template = Template(Source(path=str(archive), template="{year}/{station}.{doy}"))
    none, dead = (template.fetch("XX.A..BHZ", to_day(day(number))) for number in (0, 20))
    assert (none.refusal, dead.is_passing, "behind a link" in dead.refusal) == ("", True, True)


def test_refused_files_are_scanned_again_by_a_new_reader_and_when_their_day_has_come(tmp_path, monkeypatch):
    catalog = Catalog(Store(str(tmp_path)))
    catalog.add(
        [
            Indexed("refused by an old reader", 1, 9, {}, "is not a waveform file"),
            Indexed("refused", 2, 9, {}, "is not a waveform file", reader="new"),
            Indexed("future", 3, 9, {}, "is in the future", retry_on=today() + 5, reader="new"),
            Indexed("read by an old reader", 4, 9, {"XX.A..Z": {"rate_hz": 1, "days": [[9, 9]]}}),
        ]
    )
    files = [File(str(token), 9, token) for token in range(1, 5)]
    before = listing.Listing.of(files, catalog, "new")
    monkeypatch.setattr(listing, "today", lambda: today() + 5)
    after = listing.Listing.of(files, catalog, "new")
    assert ([file.token for file in before.again], [file.token for file in after.again]) == ([1], [1, 3])
    assert (after.new, after.fingerprint != before.fingerprint) == ([], True)


def test_a_run_names_what_it_leaves_out_keeps_what_is_stored_and_takes_it_up_later(project, tmp_path):
    project.add([0], "ABC")
    stray = trace("A", 0, start_s=(today() + 99 - to_day(day(0))) * DAY_S)
    project.path("A", 0).write_bytes(as_bytes(stray, "MSEED") + project.path("A", 0).read_bytes())
    project.path("D", 0).symlink_to(tmp_path / "D")
    summary = project.run()
    assert (summary.stations, summary.last_date) == (3, day(0))
    assert any("could not be reached: D.2021-12-24.mseed is a link" in text for text in summary.warnings)
    assert "in the future" in project.status()["skipped_files"]["A.2021-12-24.mseed"]
    assert project.run().tasks == {}
    trace("D", 0).write(tmp_path / "D", format="MSEED")
    summary = project.run()
    assert (summary.pairs, list(project.status()["skipped_files"])) == (6, ["A.2021-12-24.mseed"])
    (tmp_path / "D").unlink()
    assert (project.run().pairs, len(project.status()["skipped_files"])) == (6, 2)


def allow(s3, bucket, but=()):
    rule = {"Principal": "*", "Action": ["s3:GetObject", "s3:ListBucket"]}
    rules = [rule | {"Effect": "Allow", "Resource": [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/*"]}]
    rules += [
        rule | {"Effect": "Deny", "Action": ["s3:GetObject"], "Resource": [f"arn:aws:s3:::{bucket}/{key}"]}
        for key in but
    ]
    s3.client().put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": rules}))


@pytest.mark.parametrize("template", [None, "{station}.{year}-{month}-{day}.mseed"])
def test_a_denied_object_is_named_and_asked_for_again(project, s3, template):
    bucket = f"public-{uuid.uuid4().hex[:8]}"
    s3.client().create_bucket(Bucket=bucket)
    for path in project.add([0], "ABC").waveforms.iterdir():
        s3.client().put_object(Bucket=bucket, Key=path.name, Body=path.read_bytes())
    source = {"path": f"s3://{bucket}", "anonymous": True, "template": template, "select": "*.*..BHZ"}
    project.set(source=source | {"start": day(0), "end": day(0)})
    allow(s3, bucket, but=["A.2021-12-24.mseed"])
    summary = project.run()
    assert (summary.pairs, any("access is denied" in text for text in summary.warnings)) == (1, True)
    assert "A.2021-12-24.mseed" in str(project.status())
    allow(s3, bucket)
    summary = project.run()
    assert (summary.pairs, "denied" in str([summary.warnings, project.status()])) == (3, False)
    if not template:
        allow(s3, bucket, but=["A.2021-12-24.mseed"])
        summary = project.set(preprocess={"segment_s": 900}).run()
        assert any("A.2021-12-24.mseed can no longer be opened" in text for text in summary.warnings)
        allow(s3, bucket)
        assert (project.run().computed["preprocess"], project.status()["skipped_files"]) == (1, {})


def test_a_denied_prefix_costs_only_itself(s3):
    bucket = f"public-{uuid.uuid4().hex[:8]}"
    s3.client().create_bucket(Bucket=bucket)
    for name in (NAME, NAME.replace("2021", "2020")):
        s3.client().put_object(Bucket=bucket, Key=name, Body=b"x")
    rule = {
        "Principal": "*",
        "Action": ["s3:ListBucket"],
        "Resource": [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/*"],
    }
    rules = [
        rule | {"Effect": "Allow"},
        rule | {"Effect": "Deny", "Condition": {"StringLike": {"s3:prefix": "2020/*"}}},
    ]
    s3.client().put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": rules}))
    files = Sds(Source(path=f"s3://{bucket}", anonymous=True), "").files(ALL_DAYS)
    assert {file.name: file.obstacle for file in files} == {"2020/": "cannot be opened: access is denied", NAME: ""}

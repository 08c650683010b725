"""Surveys through the commands, on Prefect and Dask."""

import json
import os
import shutil
import signal
import uuid
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import codawatch
from codawatch.cli.main import main
from support import browser, servers
from support.project import Project
from support.survey import SMALL, shots_of, write_segy

LINE = replace(SMALL, shots=50)


def survey(project, **settings):
    del (
        project.settings["source"],
        project.settings["preprocess"],
        project.settings["correlate"],
        project.settings["velocity"],
    )
    samples, headers = shots_of(LINE)
    for name, rows in (("<i>1.sgy", slice(1200)), ("2.sgy", slice(1200, None))):
        write_segy(project.waveforms / name, samples[rows], **{key: values[rows] for key, values in headers.items()})
    return project.set(survey={"recipe": "streamer", "path": "waveforms"} | settings)


@pytest.fixture(scope="module")
def done(new_project):
    project = survey(new_project())
    with (project.waveforms / "<i>1.sgy").open("ab") as file:
        file.write(bytes(100))
    project.summary = project.run()
    project.image = project.open().time_image.compute()
    return project


@pytest.fixture
def copy(done, prefect_and_dask, tmp_path):
    project = Project(tmp_path, prefect_and_dask[1].address)
    shutil.copytree(done.folder, project.folder, dirs_exist_ok=True)
    project.settings = json.loads(json.dumps(done.settings))
    return project


def same_image(project, done):
    np.testing.assert_allclose(project.open().time_image.amplitude, done.image.amplitude, atol=1e-4)


def test_a_run_and_then_nothing_to_do(done, capsys):
    summary = done.summary
    assert (summary.shots, summary.traces, summary.images) == (50, 2400, ["stack", "time_image"])
    assert (summary.computed["headers"], summary.computed["time_migration"]) == (2, 2)
    assert (done.run().tasks, done.cli("status", "--check"), done.cli("status", "--json")) == ({}, 0, 0)
    facts = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (facts["up_to_date"], "<i>1.sgy is cut short" in facts["warnings"][0]) == (True, True)


def test_init_writes_the_recipe_that_runs_by_default(done, copy, monkeypatch, capsys):
    project = copy
    monkeypatch.chdir(project.folder)
    project.config.unlink()
    assert main(["init", "--survey", "streamer", "waveforms"]) == 0
    assert "50 shots and 2,400 traces in 2 files" in capsys.readouterr().out
    project.config.write_text(
        project.config.read_text() + f'[cluster]\naddress = "{done.settings["cluster"]["address"]}"\n'
    )
    assert project.run().computed == {}
    assert project.cli("export", "cmp", "--cmp", 70, "-o", "cmp.png") == 0
    assert (
        project.cli("export", "cmp", "--cmp", 700, "-o", "cmp.png")
        == project.cli("export", "maps", "-o", "m.png")
        == project.cli("tune")
        == 2
    )
    assert "there is no CMP 700. The line has 1 to 146" in capsys.readouterr().err


def test_old_results_stay_until_they_are_pruned(copy, done, capsys):
    changed = copy.set(survey={"steps": ["bandpass", "velocity", "stack"]}).run()
    assert set(changed.computed) == {"picks", "velocity", "stack", "page"}
    assert copy.cli("export", "time-image", "-o", copy.folder / "a.nc") == 1
    assert copy.cli("export", "time-image", "--result", done.summary.result, "-o", copy.folder / "a.nc") == 0
    xr.testing.assert_equal(xr.load_dataset(copy.folder / "a.nc"), done.image)
    assert copy.cli("prune", done.summary.result) == 0
    assert (list(copy.store.glob("surveys/demultiple/*/")), copy.run().computed) == ([], {})


def test_damage_costs_only_its_chunks(copy, done):
    named = done.open().manifest.named
    (copy.store / named["time_image"] / "amplitude/c/1/0").write_bytes(b"spoilt")
    (copy.store / named["velocity"] / "rms_m_s/c/0/0").unlink()
    assert copy.run().computed == {"velocity": 1, "time_migration": 1}
    same_image(copy, done)


def test_shots_may_be_deleted_once_they_are_read(new_project, done):
    project = survey(new_project(), steps=["sea_floor"])
    project.run()
    shutil.rmtree(project.waveforms)
    summary = project.set(survey={"steps": None}).run()
    assert "can no longer be read" in summary.warnings[0]
    same_image(project, done)
    with pytest.raises(codawatch.SettingsError, match="must be read again"):
        project.set(survey={"layout": {"bin_m": 25}}).run()


def test_a_killed_run_resumes(new_project, done):
    project = survey(new_project()).set(cluster={"address": None, "workers": 1})
    process = project.start("run", embedded=True)
    servers.wait_until(
        lambda: any(project.store.glob("surveys/demultiple/*/traces/c/*/0")), "a chunk without multiples"
    )
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    summary = project.set(cluster=done.settings["cluster"] | {"workers": None}).run()
    assert not {"headers", "read", "sea_floor", "wavelet"} & set(summary.computed)
    # Only the second of the recipe's two analyses was still to come.
    assert summary.computed.get("picks", 0) <= done.summary.computed["picks"] / 2
    assert summary.computed.get("demultiple", 0) < done.summary.computed["demultiple"]
    same_image(project, done)


def test_shots_and_store_on_s3(new_project, done, s3):
    project, prefix = survey(new_project()), uuid.uuid4().hex
    s3.upload(project.waveforms, f"{prefix}/shots")
    project.set(store=f"s3://{s3.BUCKET}/{prefix}/store", survey={"path": f"s3://{s3.BUCKET}/{prefix}/shots"}).run()
    same_image(project, done)
    assert project.set(survey={"path": f"s3://{s3.BUCKET}/{prefix}/shots/2.sgy", "steps": []}).run().shots == 25


def test_the_page_shows_its_pictures_and_names_stay_text(done, tmp_path):
    with browser.chromium() as chromium, browser.serving(done.store) as url:
        page = chromium.new_page()
        page.goto(url)
        assert page.locator("h2").all_inner_texts() == ["Steps", "Geometry", "Gathers and picks", "Velocity", "Images"]
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 8
        assert ("<i>1.sgy" in page.locator(".warnings").inner_text(), page.locator("i").count()) == (True, 0)
    assert (done.cli("export", "site", "-o", tmp_path), len(list(tmp_path.glob("data/*.png")))) == (0, 8)

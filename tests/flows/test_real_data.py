"""Public recordings, through the installed command."""

import numpy as np
import obspy
import pytest
import xarray as xr

from support import needs_data
from support.real import BEFORE_PLANTING, CALIFORNIA, PITON, against_the_authors, california, plant, planted_change


@pytest.fixture(scope="module")
def untouched(new_project):
    project = california(new_project())
    code, output = project.command("run")
    assert (code, "skipped" in output, "no instrument response" in output) == (0, False, False), output
    assert "changes read about" in output
    return project


@needs_data("california-2005")
def test_california_matches_the_authors_stacks_and_gives_maps(untouched):
    assert untouched.command("export", "correlations", "-o", "c.nc")[0] == 0
    with xr.open_dataset(untouched.folder / "c.nc") as correlations:
        matches = np.array(list(against_the_authors(correlations).values()))
    assert len(matches) == 5
    assert matches[:, 0].min() >= 0.8
    assert matches[:, 1].max() < 0.6
    results = untouched.open()
    assert results.maps.dvv_percent.notnull().any(("latitude", "longitude")).all()
    assert float(results.stations.dvv_percent.std()) < 0.1


@needs_data("california-2005")
def test_californias_microseisms_come_from_the_pacific(untouched, tmp_path):
    assert untouched.cli("gather", "--source", "TA.R04C", "--what", "direction", "-o", tmp_path / "a.nc") == 0
    with xr.open_dataset(tmp_path / "a.nc") as found:
        assert 200 < found.noise_from_deg < 290


@needs_data("california-2005")
def test_a_change_planted_in_real_noise_is_recovered(untouched, project):
    """Two months make a noisy sliding reference, which hides as much of the change as the run says it does."""
    plant(project.waveforms, -2e-3)
    california(project, project.waveforms, CALIFORNIA / "stations_converted.xml").run()
    sliding = planted_change(project.open(), untouched.open())
    pull = project.open().pairs.pull.sel(pair=sliding.pair).mean("date")
    assert float(sliding.mean() / (1 - pull.mean())) == pytest.approx(-0.2, abs=0.03)

    absolute = [each.open(result=each.set(velocity=BEFORE_PLANTING).run().result) for each in (project, untouched)]
    assert float(planted_change(*absolute).mean()) == pytest.approx(-0.2, abs=0.03)
    assert float(planted_change(*absolute).median()) == pytest.approx(-0.2, abs=0.03)


@needs_data("piton-2010")
def test_piton_gives_three_correlations_as_if_obspy_had_removed_the_responses(project, new_project):
    (dataless,) = PITON.glob("DATA.*")
    shared = {
        "preprocess": {"segment_s": 1800, "response": True},
        "source": {"path": str(PITON), "stations": str(dataless)},
    }
    code, output = project.set(**shared).command("run")
    assert (code, project.status()["channel_notes"]) == (0, {}), output
    assert "needs 2 more days" in output
    ours = project.open().correlations.sortby("pair").correlation.values[:, 0]
    assert ours.shape == (3, 721)

    corrected, inventory = new_project(), obspy.read_inventory(dataless)
    for path in PITON.glob("YA.*"):
        stream = obspy.read(path).detrend().resample(10, window="hann")
        stream.remove_response(inventory, pre_filt=(0.02, 0.05, 2, 3), taper_fraction=0.001)
        stream.write(corrected.waveforms / path.name, format="MSEED", encoding="FLOAT64")
    source = {"stations": str(PITON / "stations.csv"), "epsg": 32740}
    corrected.set(preprocess={"segment_s": 1800}, source=source).run()
    theirs = corrected.open().correlations.sortby("pair")
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(ours, theirs.correlation.values[:, 0], strict=True)) > 0.995
    np.testing.assert_allclose(theirs.distance_km, project.open().correlations.sortby("pair").distance_km, atol=0.1)

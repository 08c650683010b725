"""Public recordings, through the installed command."""

import numpy as np
import obspy
import pytest
import xarray as xr

from support import breaks, needs_data, real, sitkin
from support.real import BEFORE_PLANTING, PITON, against_the_authors, california, plant, planted_change


@pytest.fixture(scope="module")
def untouched(new_project):
    project = california(new_project())
    code, output = project.command("run")
    assert (code, "skipped" in output, "no instrument response" in output) == (0, False, False), output
    assert "changes read about" not in output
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
    assert results.alerts.empty
    assert results.maps.dvv_percent.notnull().any(("latitude", "longitude")).all()
    assert float(results.stations.dvv_percent.std()) < 0.1
    assert float(abs(results.stations.sharp_percent.diff("date")).max()) < 0.03


@needs_data("california-2005")
def test_breaks_planted_in_real_correlations_are_laid_to_their_station_and_none_is_invented(untouched):
    results = untouched.open()
    assert not results.health.kind.isin(["polarity", "moved"]).any()
    correlations = results.correlations.compute()
    for what in breaks.PLANTED:
        expected = "right" if what in ("polarity", "moved", "clock") else "nothing"
        assert breaks.trials(correlations, (0.1, 0.3), what, real.WELL_PAIRED, [42]) == {expected: 4}, what


@needs_data("california-2005")
def test_californias_microseisms_come_from_the_pacific(untouched, tmp_path):
    assert untouched.cli("gather", "--source", "TA.R04C", "--what", "direction", "-o", tmp_path / "a.nc") == 0
    with xr.open_dataset(tmp_path / "a.nc") as found:
        assert 200 < found.noise_from_deg < 290


@needs_data("california-2005")
def test_a_change_planted_in_real_noise_is_recovered(untouched, project):
    """In full by default. The paper's reference hides as much of it as the run says it does."""
    plant(project.waveforms, -2e-3)
    real.rewritten(project)

    def change(**velocity):
        both = [each.open(result=each.set(velocity=velocity).run().result) for each in (project, untouched)]
        return planted_change(*both).dropna("pair")

    default = change()
    assert (len(default) >= 3, float(default.median())) == (True, pytest.approx(-0.2, abs=0.03))
    assert float(real.sharp_change(project.open(), untouched.open()).median()) == pytest.approx(-0.2, abs=0.06)
    papers = change(leave_out=False)
    pull = project.open().pairs.pull.sel(pair=papers.pair).mean("date")
    assert float(papers.mean() / (1 - pull.mean())) == pytest.approx(-0.2, abs=0.03)
    assert "changes read about" in " ".join(project.run().warnings)
    absolute = change(leave_out=True, **BEFORE_PLANTING)
    assert [float(absolute.mean()), float(absolute.median())] == pytest.approx([-0.2, -0.2], abs=0.03)


@needs_data("california-2005")
def test_real_stations_that_share_no_signal_give_no_value_and_no_alert(project):
    code, output = real.shuffled(project).command("run")
    assert (code, "no dv/v that can be trusted" in output) == (0, True), output
    results = project.open()
    assert (int((results.pairs.flag == 0).sum()), int(results.stations.dvv_percent.count())) == (0, 0)
    assert results.alerts.empty


@needs_data("california-2005")
def test_two_halves_of_real_data_differ_as_their_errors_predict(project, new_project):
    halves = [each.set(velocity=real.ADVISED) for each in real.halved(project, new_project())]
    ratio, count = real.against_their_errors(*(each.open(result=each.run().result) for each in halves))
    assert (1 / 1.5 < ratio < 1.5, count > 100) == (True, True)


@needs_data("piton-2010")
def test_real_autocorrelations_read_a_planted_change_in_full(project):
    dvv, flags = real.planted_autocorrelations(project)
    assert (dvv, flags.tolist()) == (pytest.approx([-0.5] * 3, abs=0.03), [0] * 3)


@needs_data("great-sitkin")
def test_a_real_volcanos_alerts_last_and_planted_steps_are_found(project, new_project):
    alerts = sitkin.alerts_of(project, sitkin.table())
    assert (len(alerts) > 0, sum(sitkin.gone_within_a_week(alerts, sitkin.table()))) == (True, 0)
    assert sitkin.planted_steps(new_project(), copies=6)[0] > 0.65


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

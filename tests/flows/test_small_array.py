"""A small array as a new user meets it, and what `compare` says about it."""

import numpy as np
import obspy
import pandas as pd
import pytest
from scipy import signal

from codawatch.config.errors import SettingsError
from codawatch.config.loading import load
from codawatch.science.simulation.array import Field
from codawatch.sources.stations.coordinates import Frame
from codawatch.sources.stations.table import read_table
from support import needs_data
from support.array import RATE_HZ, START, eastward, with_field, with_line, write
from support.small_array import wghs


@needs_data("wghs-array")
def test_a_real_array_gives_its_authors_curve_with_init_and_gather_alone(project, capsys):
    found = wghs(project)
    assert "Next: codawatch gather --source all --what dispersion" in capsys.readouterr().out
    assert (found["octaves"] > 1, found["median_misfit_percent"] < 5) == (True, True)
    assert 0.5 < found["median_misfit_percent"] / found["median_error_percent"] < 2
    assert wghs(project, "STN17")["median_error_percent"] > found["median_error_percent"]
    assert "use --source all" in capsys.readouterr().out


def test_init_takes_four_sensors_in_degrees_for_an_array(project, capsys):
    places = {"A": (35, 139), "B": (35.0002, 139), "C": (34.9999, 139.0002), "D": (34.9999, 138.9998)}
    project.list_stations(places)
    for name in places:
        write(project, name, eastward(0))
    assert project.cli("init", project.waveforms, "--force") == 0
    assert "Next: codawatch gather --source all" in capsys.readouterr().out
    config = load(project.config, monitoring=False).for_gathers()
    assert (config.preprocess.band_hz, config.preprocess.segment_s, config.correlate.max_lag_s) == ((1, 20), 60, 2.5)


def test_a_bare_list_is_metres_only_for_gathers_and_only_about_its_own_origin():
    text = "UT_A1 0 0\nUT_A2 -18.2 7.1\nUT_A3 9.3 47.2\nUT_A4 24.4 31.9\n"
    places = {(e.network, e.station): e.xy_m for e in read_table(text, "a", Frame(local=True)).epochs}
    assert places["UT", "A2"] == places["", "UT_A2"] == (-18.2, 7.1)
    for other, frame in ((text, Frame()), ("A 7.1 46.2\nB 8.3 47.0\nC 9.9 46.5\n", Frame(local=True))):
        with pytest.raises(SettingsError, match="no header"):
            read_table(other, "a", frame)


def test_the_comparison_keeps_its_trials_warnings(project, capsys):
    with_line(project)
    (project.waveforms / f"G5.{START.timestamp:.0f}.mseed").unlink()
    write(project, "G5", eastward(100)[: 45 * RATE_HZ])
    arguments = ["compare", "--source", "G0", "--normalisation", "one_bit", "--operator", "coherence", "--segment"]
    for _computed_then_stored in range(2):
        assert project.cli(*arguments, 60, 20, "-o", project.folder / "a.csv") == 0
        assert (
            "Warning: In 1 of the 2 trials (segment_s 60): No segment is shared with XX.G5" in capsys.readouterr().out
        )
    assert project.cli(*arguments, 60, "-o", project.folder / "a.csv") == 0
    assert "Warning: No segment is shared with XX.G5" in capsys.readouterr().out


def test_the_comparison_is_not_moved_by_a_filter_that_narrows_the_spectrum(new_project):
    """Plain correlation keeps such a filter's colour, and knows no more than it did."""
    field, ratios = Field(band_hz=(3, 5), burst_size=0, local_noise=3), []
    for narrowed in (False, True):
        project = with_field(new_project(), {f"R{i}": (30 * i, 20 * i) for i in range(6)}, field, seconds=600)
        project.set(preprocess={"band_hz": [2, 20]})
        for path in project.waveforms.iterdir() if narrowed else ():
            stream = obspy.read(path)
            peaked = signal.lfilter(*signal.butter(1, (2.5, 5), "bandpass", fs=RATE_HZ), stream[0].data)
            stream[0].data = np.round(20 * peaked).astype(np.int32)
            stream.write(path, format="MSEED")
        trial = ["--normalisation", "none", "--operator", "correlation", "--segment", 60]
        assert project.cli("compare", "--source", "R0", *trial, "-o", project.folder / "a.csv") == 0
        ratios.append(pd.read_csv(project.folder / "a.csv").snr.item())
    assert ratios[0] > 6
    assert ratios[1] == pytest.approx(ratios[0], rel=0.1)

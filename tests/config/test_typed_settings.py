"""Settings files as they are typed, saved and linked to."""

from datetime import date

import pytest

from codawatch import SettingsError
from codawatch.config.loading import load

SETTINGS = 'store = "../store"\n[source]\npath = "../data"\n'


def loaded(tmp_path, lines, encoding="utf-8"):
    (tmp_path / "codawatch.toml").write_bytes(f"{SETTINGS}{lines}".encode(encoding))
    return load(tmp_path)


@pytest.mark.parametrize("typed", ["2016-04-15", "20160415", '"15 Apr 2016"', '"15.04.2016"', '"4/15/2016"', "42475"])
def test_dates(tmp_path, typed):
    assert loaded(tmp_path, f"start = {typed}").source.start == date(2016, 4, 15)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('start = "04/05/2016"', "source.start.*more than one date"),
        ('start = "2016-02-30"', "source.start should be a date"),
        ("start = 15.04.2016", "Write dates like"),
        ('encoding = "Klingon"', "source.encoding should name"),
        ('encoding = "base64"', "source.encoding should name"),
    ],
)
def test_refusals(tmp_path, line, message):
    with pytest.raises(SettingsError, match=message):
        loaded(tmp_path, line)


def test_the_file_can_name_its_own_encoding(tmp_path):
    title = '[site]\ntitle = "Łódź"'
    assert "source.encoding" in loaded(tmp_path, title, "cp1250").notes[0]
    config = loaded(tmp_path, f'encoding = "cp1250"\n{title}', "cp1250")
    assert (config.site.title, config.notes) == ("Łódź", ())
    assert loaded(tmp_path, "# Łódź", "cp1250").notes == ()


@pytest.fixture
def linked(tmp_path):
    """`home/project` is a link to `disk/project`, and `home/own/codawatch.toml` one to its settings."""
    for folder in ("disk/project", "disk/data", "home/own"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "disk/project/codawatch.toml").write_text(SETTINGS)
    (tmp_path / "home/project").symlink_to(tmp_path / "disk/project")
    (tmp_path / "home/own/codawatch.toml").symlink_to(tmp_path / "disk/project/codawatch.toml")
    return tmp_path


def make_store(folder):
    folder.mkdir()
    (folder / "zarr.json").write_text("{}")


@pytest.mark.parametrize("way", ["disk/project", "home/project", "home/project/codawatch.toml", "home/own"])
def test_one_store_however_the_file_is_reached(linked, way):
    config = load(linked / way)
    assert (config.store, config.source.path, config.notes) == (f"{linked}/disk/store", f"{linked}/disk/data", ())


def test_a_store_beside_the_link_goes_on(linked, monkeypatch):
    make_store(linked / "home/store")
    monkeypatch.chdir(linked / "home/project")
    monkeypatch.setenv("PWD", str(linked / "home/project"))
    for config in (load(linked / "home/project"), load()):
        assert (config.store, config.source.path) == (f"{linked}/home/store", f"{linked}/disk/data")
        assert "Set `store`" in config.notes[0]
    make_store(linked / "disk/store")
    for config, place in ((load(linked / "home/project"), "home"), (load(), "disk")):
        assert (config.store, "two stores" in config.notes[0]) == (f"{linked}/{place}/store", True)

"""The site in a real browser, and the alerts that it shows."""

import functools
import http.client
import json
import threading
from datetime import date, timedelta
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image

from codawatch import SettingsError
from codawatch.config.days import to_day
from codawatch.science.outliers import Flag
from codawatch.sources.tables.events import read_events
from codawatch.storage.health import Finding
from codawatch.storage.results import Alert
from support.browser import EXECUTABLE, Visit, chromium, serving
from support.project import Project, day
from support.published import monthly, publish
from support.servers import wait_until
from support.webhook import DROP, FIRST, MARKUP, Webhook, seed


@pytest.fixture(scope="module")
def shaken(new_project):
    project = new_project().set(site={"events": "events.csv", "title": f"Aso {MARKUP}", "credit": "Data: network XX."})
    (project.folder / "events.csv").write_text(
        f"time,lat,lon,mag,name\n{FIRST + timedelta(DROP)},35.05,139.05,6.1,{MARKUP}\n"
    )
    project.summary = seed(project, DROP + 3).run()
    return project


@pytest.fixture(scope="module")
def browser():
    if not EXECUTABLE:
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, shaken):
    visits = []
    with serving(shaken.store) as url:

        def visit(fragment="", base=url, **options):
            visits.append((base, Visit(browser, base + fragment, **options)))
            return visits[-1][1]

        yield visit
    for base, each in visits:
        assert each.errors == []
        assert all(request.startswith((base, "blob:", "data:")) for request in each.requests)
        each.page.close()


def on_the_map(page, name):
    """Finds a station as a person would, by moving the pointer until its name shows."""
    search = """name => {
        const map = document.getElementById("map");
        for (let y = 0; y < map.clientHeight; y += 6) for (let x = 0; x < map.clientWidth; x += 6) {
            map.onpointermove({pointerId: -1, offsetX: x, offsetY: y});
            if (document.getElementById("pointer").value.startsWith(name + ":")) return {x, y};
        }
    }"""
    return page.page.evaluate(search, name)


def test_clicks_and_the_slider_show_the_stores_values(visit, shaken):
    page, results = visit(), shaken.open()
    page.click("#map", position=on_the_map(page, "XX.B"))
    for index in (-1, 30):
        expected = results.stations.sel(station="XX.B").isel(date=index).compute()
        page.page.locator("#slider").fill(str(index % results.stations.sizes["date"]))
        page.settle()
        values = f"{expected.dvv_percent:+.3f}% ± {expected.error_percent:.3f}, C {expected.cc:.2f}, 3 pairs"
        sharp = f"{expected.sharp_percent:+.3f}% ± {expected.sharp_error_percent:.3f} day by day"
        sharp += " (provisional)" * (index < 0)
        assert page.text("#reading") == f"{str(expected.date.values)[:10]}: {sharp}; over 3 days {values}"

    page.click("#detail table >> text=XX.C..BHZ")
    pair = results.pairs.sel(pair="XX.B..BHZ_XX.C..BHZ").isel(date=30).compute()
    assert f"{pair.dvv_percent:+.3f}% ± {pair.error_percent:.3f}" in page.text("#reading")
    assert f"raw {pair.raw_percent:+.3f}%, ok" in page.text("#reading")
    assert page.page.locator("#detail canvas").count() == 5
    assert "Correlations of XX.B..BHZ and XX.C..BHZ" in page.text("#detail")


@pytest.mark.parametrize(("fragment", "name"), [("", "sharp_percent"), ("#show=dvv", "dvv_percent")])
def test_the_map_is_the_stored_grid_and_warm_is_slower(visit, shaken, fragment, name):
    page = visit(fragment)
    middle = page.page.evaluate("() => { const m = document.getElementById('map'); return [m.width, m.height] }")
    page.page.hover("#map", position={"x": middle[0] / 2, "y": middle[1] / 2})
    grid = shaken.open().maps[name].isel(date=-1).sel(latitude=35.05, longitude=139.06, method="nearest")
    assert float(page.text("#pointer")[:-1]) == pytest.approx(float(grid), abs=0.002)
    pixel = """([x, y]) =>
        [...document.getElementById("map").getContext("2d").getImageData(x / 2 + 40, y / 2 + 9, 1, 1).data]"""
    red, _, blue, _ = page.page.evaluate(pixel, middle)
    assert red > blue + 60
    assert "slower" in page.text("#legend").split("\n")[0]


def test_by_keyboard_alone_and_a_link_restores_the_view(visit):
    page = visit()
    page.press("#station", "ArrowDown")
    page.press("#detail table button >> nth=0", "Enter")
    page.press("[name=variable][value=dvv]", "ArrowRight")
    page.press("#slider", "ArrowLeft")
    for key in ("+", "ArrowUp"):
        page.press("#map", key)
    page.press("[data-tab=pairs]", "Enter")
    page.page.wait_for_function("() => location.hash.includes('tab=pairs')")
    again = visit("#" + page.page.url.partition("#")[2])
    assert all(part in page.page.url for part in ("show=cc", "view=", "pair=", "date=2022-01-30"))
    assert again.text("main") == page.text("main")


def test_play_runs_through_the_days(visit):
    page = visit("#date=2022-01-27")
    page.click("#play")
    page.page.wait_for_selector("#play[aria-pressed=false]")
    assert page.text("#date") == "2022-01-31"


def test_markup_stays_text_on_a_phone(visit):
    page = visit(f"#station=XX.{MARKUP}", width=360, height=740, has_touch=True)
    for tab in ("alerts", "health", "pairs", "coverage", "about", "events"):
        page.click(f"[data-tab={tab}]")
        assert page.page.evaluate("() => [document.images.length, document.documentElement.scrollWidth]") == [0, 360]
    assert all(MARKUP in page.text(selector) for selector in ("h1", "#detail h2", "#tab", "#notices"))
    assert "Data: network XX." in page.text("footer")


def test_the_downloads_are_the_exports(visit, shaken, tmp_path):
    page = visit("#tab=about")
    for what in ("stations", "pairs", "alerts"):
        with page.page.expect_download() as download:
            page.click(f"text=All {what} (CSV)")
        assert shaken.cli("export", what, "-o", tmp_path / "ours.csv") == 0
        theirs = pd.read_csv(download.value.path())
        order = list(theirs.columns[:3])
        ours = pd.read_csv(tmp_path / "ours.csv")[theirs.columns]
        pd.testing.assert_frame_equal(*(t.sort_values(order, ignore_index=True) for t in (theirs, ours)), atol=1e-6)


def test_any_file_server_can_host_a_copy_which_names_no_path(visit, shaken, tmp_path):
    assert shaken.cli("export", "site", "-o", tmp_path / "dvv") == 0
    assert not any(str(shaken.folder).encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as plain:
        threading.Thread(target=plain.serve_forever, args=[0.02], daemon=True).start()
        assert "median station" in visit(base=f"http://127.0.0.1:{plain.server_port}/dvv/").text("#reading")
        plain.shutdown()


def test_silence_and_coverage_are_shown_even_before_the_first_dvv(visit, project):
    project.set(velocity={"current_days": 11}).add(range(4), "AB").add([0], "C").run()
    assert project.status()["results"][0]["silent_stations"] == {"XX.C": str(day(0))}
    with serving(project.store) as url:
        page = visit("#tab=coverage", base=url)
        assert ("No recent data from XX.C" in page.text("#notices"), "7 more days" in page.text("#detail")) == (
            True,
            True,
        )


def pixels(page, colour, chart="#detail canvas"):
    """The share of a chart's columns that have this colour."""
    count = """([chart, colour]) => {
        const canvas = document.querySelector(chart), columns = new Set();
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        for (let at = 0; at < data.length; at += 4)
            if (data[at + 3] > 128 && colour.every((part, i) => Math.abs(data[at + i] - part) < 20))
                columns.add((at / 4) % canvas.width);
        return columns.size / (canvas.width - 56);
    }"""
    return page.page.evaluate(count, [chart, colour])


def test_a_monthly_series_is_a_line_and_the_slider_steps_by_its_values(visit, tmp_path):
    with serving(publish(Project(tmp_path), date(2021, 1, 1), monthly()).store) as url:
        page = visit("#station=XX.A", base=url)
        assert page.text("#reading").startswith("2022-02-25: +0.420%")
        assert pixels(page, [31, 95, 158]) == pytest.approx((120 + 180) / 430, abs=0.02)
        page.press("#slider", "ArrowLeft")
        assert page.text("#reading").startswith("2022-01-26: +0.390%")
        assert "No recent data from XX.D. " in page.text("#notices")
        assert all(part in page.text("#tab") for part in ("No station has data after 2022-03-06", "2021-05-01"))
        assert "has recent data" not in page.text("body")


def test_health_on_the_chosen_date_flags_and_what_an_alert_rests_on(visit, tmp_path):
    first, flags = to_day(FIRST), np.where(np.arange(40) >= 30, Flag.CLOCK | Flag.LOW_CC, 0)
    project = publish(
        Project(tmp_path),
        FIRST,
        np.full((2, 3, 40), 0.1),
        flags,
        health=[Finding(first + 10, first + 12, "XX.A", "noise", MARKUP)],
        alerts=[Alert(first + 11, "XX.A", -0.2, 6.0, "3 pairs agree", f"noise: {MARKUP}")],
    )
    with serving(project.store) as url:
        page = visit("#station=XX.A&date=2021-12-02", base=url)
        assert page.text("#health") == f"Health on 2021-12-02: noise: {MARKUP}"
        assert f"3 pairs agree\tnoise: {MARKUP}" in page.text("#tab")
        page.click("[data-tab=health]")
        assert page.text("#tab").count("2021-11-30 to 2021-12-02") == 2
        page.press("#slider", "ArrowRight")
        assert ("nothing found" in page.text("#health"), page.text("#tab").count("2021-11-30")) == (True, 1)
        page.click("#detail table button >> nth=0")
        page.press("#slider", "End")
        assert page.text("#reading").endswith("low_cc+clock (not trusted)")
        assert pixels(page, [31, 95, 158]) == pytest.approx(29 / 40, abs=0.02)
        assert 0.03 < pixels(page, [217, 95, 2]) < 10 / 40
        assert all(part in page.text("#detail") for part in ("clock on 10 days", "There are no correlations"))


def test_a_lone_station_with_no_trusted_value_says_so(visit, tmp_path):
    with serving(publish(Project(tmp_path), FIRST, np.ones((1, 3, 9)), Flag.NO_CODA).store) as url:
        page = visit(base=url)
        assert "No value can be trusted" in page.text("#notices")
        for tab in ("health", "coverage", "events", "about", "pairs"):
            page.click(f"[data-tab={tab}]")
        assert pixels(page, [181, 166, 66], "#tab canvas") == pytest.approx(1, abs=0.02)
        page.press("#station", "ArrowDown")
        assert "None of this station's values can be trusted" in page.text("#detail")


def test_serve_gives_nothing_but_the_site(shaken):
    process = shaken.start("serve", "--port", 0)
    try:
        address = process.stdout.readline().split("//")[1].split("/")[0]
        statuses = []
        for path in ("/", "/../zarr.json", "/data/../../zarr.json", "/data/%2e%2e/manifest.json"):
            connection = http.client.HTTPConnection(address)
            connection.request("GET", path)
            statuses.append(connection.getresponse().status)
    finally:
        process.terminate()
        process.communicate()
    assert (address.split(":")[0], statuses) == ("127.0.0.1", [200, 404, 404, 404])


def test_an_update_rewrites_only_what_changed_and_keeps_the_last_one_whole(finished):
    def files():
        return {path: path.stat().st_mtime_ns for path in (finished.store / "site").rglob("*") if path.is_file()}

    before = files()
    finished.set(site={"title": "Another"}).run()
    assert [path.name for path, stamp in files().items() if before.get(path) != stamp] == ["manifest.json"]
    finished.add([14]).run()
    after = files()
    assert all(after[path] == stamp for path, stamp in before.items() if path.name != "manifest.json")
    assert len([path for path in after if path not in before and path.name.startswith("correlations")]) == 2


def test_an_alert_is_stored_once_and_sent_once(project, prefect_server, monkeypatch):
    with Webhook(500) as hook:
        monkeypatch.setenv("CODAWATCH_WEBHOOK_URL", f"{hook.url}/secret-xyzzy")
        warnings = " ".join(seed(project, DROP + 1).run().warnings)
        assert ("webhook failed (HTTP 500)" in warnings, "xyzzy" in warnings) == (True, False)
        first, hook.status = project.open().alerts, 200
        seed(project, DROP + 4).run()
        project.set(outliers={"min_cc": 0.4}).run()
    assert set(first.date.dt.date) == {FIRST + timedelta(DROP)}
    np.testing.assert_allclose(first.change_percent, [-0.3] * 4, atol=0.03)
    pd.testing.assert_frame_equal(project.set(outliers={"min_cc": 0.5}).open(result=project.run().result).alerts, first)
    (body,) = hook.of_kind("alerts")
    assert [alert["id"] for alert in body["alerts"]] == [f"{name}-2022-01-29-drop" for name in first.station]
    query = {"event": {"name": ["codawatch.alert"]}, "resource": {"id": ["codawatch.station.XX.A"]}}
    (event, *_) = wait_until(lambda: prefect_server.post("events/filter", filter=query)["events"], "the event")
    assert event["payload"]["date"] == str(FIRST + timedelta(DROP))


def test_an_alert_from_a_long_outage_is_sent_late(project, monkeypatch):
    with Webhook() as hook:
        monkeypatch.setenv("CODAWATCH_WEBHOOK_URL", hook.url)
        seed(project, DROP - 5).run()
        seed(project, DROP + 30).run()
    assert [alert["date"] for body in hook.of_kind("alerts") for alert in body["alerts"]] == ["2022-01-29"] * 4


@pytest.mark.quick
def test_a_damaged_site_and_a_damaged_copy_repair_themselves(finished, tmp_path):
    def content(folder):
        files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        return files | {Path("manifest.json"): json.loads(files[Path("manifest.json")]).keys()}

    site, copy = finished.store / "site", tmp_path / "copy"
    assert finished.cli("export", "site", "-o", copy) == 0
    whole, whole_copy = content(site), content(copy)
    for harm in (Path.unlink, lambda path: path.write_bytes(b""), lambda path: path.write_bytes(b"[1]")):
        for path in (*(site / name for name in whole), *(copy / name for name in whole_copy if len(name.parts) > 1)):
            harm(path)
        assert set(finished.run().computed) == {"publish"}
        assert finished.cli("export", "site", "-o", copy) == 0
        assert (content(site), content(copy)) == (whole, whole_copy)
    assert not finished.run().computed


def test_gdal_reads_the_geotiff_and_the_animation_has_a_frame_a_day(bulk, tmp_path):
    assert bulk.cli("export", "maps", "-o", tmp_path / "m.tif", "--date", day(9)) == 0
    cell = bulk.expected["maps"].sel(date=str(day(9))).sel(latitude=35.02, longitude=139.09, method="nearest")
    with rasterio.open(tmp_path / "m.tif") as file:
        assert (file.crs.to_epsg(), file.descriptions[:3]) == (4326, ("dvv_percent", "cc", "error_percent"))
        assert next(file.sample([(float(cell.longitude), float(cell.latitude))]))[:2].tolist() == [
            cell.dvv_percent,
            cell.cc,
        ]
    assert bulk.cli("export", "maps", "-o", tmp_path / "m.gif", "--start", day(8)) == 0
    with Image.open(tmp_path / "m.gif") as animation:
        assert animation.n_frames == 6


def test_events_from_quakeml_and_from_a_spreadsheet(tmp_path):
    from obspy.core.event import Catalog, Event, Magnitude, Origin

    origin = Origin(time="2016-04-15T16:25:00", latitude=32.75, longitude=130.76)
    Catalog([Event(origins=[origin], magnitudes=[Magnitude(mag=7.0)])]).write(tmp_path / "e.xml", "QUAKEML")
    (tmp_path / "e.csv").write_text("Events\nDate;Time;Lat;Lon;Mag\n2016/04/16;01:25+09:00;32,75;130,76;7\n", "utf-16")
    (found,) = read_events(str(tmp_path / "e.xml"))
    assert read_events(str(tmp_path / "e.csv")) == [found]
    assert (found.name, found.day) == ("M 7.0", pytest.approx(16906.684, abs=1e-3))
    (tmp_path / "e.csv").write_text("date,name\n04/05/2016,Eruption\n")
    with pytest.raises(SettingsError, match=r"which part of 04/05/2016 is the day.*source\.date_order"):
        read_events(str(tmp_path / "e.csv"))

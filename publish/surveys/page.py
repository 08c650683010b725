"""The one page on which a run is checked: what was done and assumed, geometry, gathers, picks and images."""

from html import escape
from typing import NamedTuple

from ...config.digest import digest
from ...config.phrases import counted
from ...config.version import VERSION
from ...storage.site import SiteFiles
from ...storage.surveys.datasets import SurveyResults
from .export import TITLES

_STYLE = b"""
body { font: 16px/1.5 system-ui, sans-serif; color: #22262b; background: #fff; max-width: 72rem; margin: auto }
body { padding: 1rem }
h1, li, td { overflow-wrap: anywhere }
a { color: #1f5f9e }
nav a { margin-right: 1rem }
img { display: block; max-width: 100%; margin: 1rem 0 }
th, td { text-align: left; vertical-align: top; padding: .15rem 1rem .15rem 0 }
.warnings { border-left: 4px solid #b5a642; background: #fbf8e8; padding: .5rem 1rem .5rem 2rem }
"""


class Picture(NamedTuple):
    """It is named by what it shows, so that only the pictures of what has changed are drawn again."""

    section: str
    name: str
    what: str
    cmp: int | None
    instrument: int | None
    words: str


def pictures_of(results: SurveyResults) -> list[Picture]:
    manifest, named, found = results.manifest, results.manifest.named, []

    def add(
        section: str, what: str, words: str, *inputs: object, cmp: int | None = None, instrument: int | None = None
    ) -> None:
        name = f"data/picture-{digest(VERSION, what, cmp, instrument, named['geometry'], inputs)}.png"
        found.append(Picture(section, name, what, cmp, instrument, words))

    facts = manifest.facts
    if "change" in named:
        add("Change", "change", "The two surveys, their difference, time shifts and uplift", named["change"])
    if "rocks" in named:
        add("Rocks", "rocks", "Velocity, impedance, hydrate, gas, pore pressure and classes", named["rocks"])
        add("Rocks", "rock-maps", "The BSR, and the hydrate and gas along it", named["rocks"])
    if "tie" in named:
        add("Rocks", "tie", "Wavelets, an angle gather and the well's tie", named["tie"])
    if "ocean" in named:
        add(
            "Ocean",
            "ocean",
            "Sound speed and temperature",
            named["ocean"],
            manifest.monitor and manifest.monitor["named"].get("ocean"),
        )
    if "casts" in named:
        add("Ocean", "casts", "Casts beside the seismic sound speed", named["casts"])
    if results.line.is_by_receiver:
        return found
    add(
        "Geometry",
        "geometry",
        "Fold, offsets, depths, the sea floor and a map",
        named.get("sea_floor"),
        named.get("statics"),
    )
    if "direct_waves" in named:
        count = results.output("direct_waves").arrays["late_s"].shape[0]
        for number in sorted({1, count // 2 + 1, count}):
            add("Receiver gathers", "receiver-gather", f"Instrument {number}", named["direct_waves"], instrument=number)
    if "statics" in named:
        add(
            "Corrections", "corrections", "The stack after each correction", facts["corrections"], named.get("velocity")
        )
    state = manifest.gathers, manifest.before_demultiple, manifest.scanned, named.get("velocity")
    for cmp in results.best_cmps(3) if results.line["fold"].max() > 1 or not manifest.monitor else ():
        add("Gathers and picks", "cmp", f"CMP {cmp} with its scan and picks", state, cmp=cmp)
    if "velocity" in named:
        add("Velocity", "velocity", "RMS and interval velocity", named["velocity"])
    for what, title in TITLES.items():
        if (key := what.replace("-", "_")) in named:
            add("Images", what, title, named[key], facts.get("shown_s"))
    if "attribute_window_s" in facts and {"stack", "time_image"} & named.keys():
        add(
            "Images",
            "attributes",
            "Attributes",
            named.get("time_image"),
            named.get("stack"),
            facts["attribute_window_s"],
        )
    if "time_image" in named and results.line.facts["has_moveout"]:
        add("Images", "image-gathers", "Image gathers", named["time_image"], named.get("picks"))
    return found


def publish_page(results: SurveyResults, pictures: list[Picture]) -> None:
    """Once its pictures are drawn."""
    site, style = SiteFiles(results.store), f"page-{digest(_STYLE.decode())[:10]}/style.css"
    site.write({style: _STYLE})
    page = _html(results, style, pictures).encode(errors="replace")
    site.publish(page, {"survey": results.id}, [style, *(picture.name for picture in pictures)])


def _html(results: SurveyResults, style: str, pictures: list[Picture]) -> str:
    manifest = results.manifest
    facts = results.output("recorded" if results.has("recorded") else "geometry").attrs

    def listed(lines: list[str], kind: str) -> str:
        return f'<ul class="{kind}">{"".join(f"<li>{escape(line)}</li>" for line in lines)}</ul>' * bool(lines)

    rows = "".join(f"<tr><th>{escape(step)}</th><td>{escape(what)}</td></tr>" for step, what in manifest.steps)
    sections = {"Steps": f"<table>{rows}</table>{listed(manifest.notes, 'notes')}"}
    for section, name, *_, words in pictures:
        sections[section] = sections.get(section, "") + f'<a href="{name}"><img src="{name}" alt="{escape(words)}"></a>'
    name = escape(manifest.settings["path"].rstrip("/").rpartition("/")[2])
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
            f'<title>{name}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="{style}">',
            (
                f"<h1>{name}</h1><p>{counted(facts['shots'], 'shot')}, {counted(facts['traces'], 'trace')}. Result "
                f"{manifest.result}.</p>"
            ),
            "<nav>" + " ".join(f'<a href="#{title.split()[0].lower()}">{title}</a>' for title in sections) + "</nav>",
            listed(manifest.warnings, "warnings"),
            *(f'<h2 id="{title.split()[0].lower()}">{title}</h2>{body}' for title, body in sections.items()),
            "</html>\n",
        ]
    )

"""The one page on which a run is checked: what was done and assumed, geometry, gathers, picks and images."""

import io
from html import escape

import dask

from ...config.digest import digest
from ...config.phrases import counted
from ...config.version import VERSION
from ...storage.site import SiteFiles
from ...storage.surveys.datasets import SurveyResults
from .export import TITLES, figure
from .gathers import best_cmps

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


def publish_page(results: SurveyResults) -> None:
    site, manifest = SiteFiles(results.store), results.manifest
    named, intact = manifest.named, site.intact()
    files = [style := f"page-{digest(_STYLE.decode())[:10]}/style.css"]
    site.write({} if style in intact else {style: _STYLE})

    def picture(what: str, words: str, *inputs: object, cmp: int | None = None) -> str:
        """Named by what it shows, so that only the pictures of what has changed are drawn again."""
        files.append(name := f"data/picture-{digest(VERSION, what, cmp, named['geometry'], inputs)}.png")
        if name not in intact:
            with dask.config.set(scheduler="synchronous"), io.BytesIO() as drawn:
                figure(results, what, cmp).savefig(drawn, format="png", dpi=120)
                site.write({name: drawn.getvalue()})
        return f'<a href="{name}"><img src="{name}" alt="{escape(words)}"></a>'

    state = manifest.gathers, manifest.scanned, named.get("velocity")
    sections = {
        "Geometry": [picture("geometry", "Fold, offsets, depths, the sea floor and a map", named.get("sea_floor"))],
        "Gathers and picks": [
            picture("cmp", f"CMP {cmp} with its scan and picks", state, cmp=cmp) for cmp in best_cmps(results, 3)
        ],
        "Velocity": [picture("velocity", "RMS and interval velocity", named["velocity"])]
        if "velocity" in named
        else [],
        "Images": [
            picture(what, title, named[key])
            for what, title in TITLES.items()
            if (key := what.replace("-", "_")) in named
        ],
    }
    if "time_image" in named and results.line.facts["has_moveout"]:
        sections["Images"].append(picture("image-gathers", "Image gathers", named["time_image"], named.get("picks")))
    site.publish(_html(results, style, sections).encode(errors="replace"), {"survey": manifest.result}, files)


def _html(results: SurveyResults, style: str, pictures: dict[str, list[str]]) -> str:
    manifest, facts = results.manifest, results.line.facts

    def listed(lines: list[str], kind: str) -> str:
        return f'<ul class="{kind}">{"".join(f"<li>{escape(line)}</li>" for line in lines)}</ul>' * bool(lines)

    rows = "".join(f"<tr><th>{escape(step)}</th><td>{escape(what)}</td></tr>" for step, what in manifest.steps)
    sections = {"Steps": f"<table>{rows}</table>{listed(manifest.notes, 'notes')}"}
    sections |= {title: "".join(parts) for title, parts in pictures.items() if parts}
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

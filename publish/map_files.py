"""Maps as GeoTIFF, and as an animation."""

from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import tifffile
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection, QuadMesh
from PIL import Image

from .dates import date_texts
from .map_figure import map_figure, map_title
from .style import SCALES

MOST_FRAMES = 200
# GeoTIFF's keys: a geographic model, pixels as areas, WGS 84.
_GEO_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)


def write_geotiff(day: xr.Dataset, path: Path) -> None:
    """One date, with a band for each variable."""
    latitude, longitude, names = day.latitude.values, day.longitude.values, [str(name) for name in day.data_vars]
    names.sort(key=list(SCALES).index)
    width, height = longitude[1] - longitude[0], latitude[1] - latitude[0]
    items = [f'<Item name="date">{date_texts(day.date)}</Item>']
    items += [
        f'<Item name="DESCRIPTION" sample="{i}" role="description">{escape(n)}</Item>' for i, n in enumerate(names)
    ]
    tags = [
        (33550, "d", 3, (width, height, 0), True),
        (33922, "d", 6, (0, 0, 0, longitude[0] - width / 2, latitude[-1] + height / 2, 0), True),
        (34735, "H", len(_GEO_KEYS), _GEO_KEYS, True),
        (42112, "s", 0, f"<GDALMetadata>{''.join(items)}</GDALMetadata>", True),
        (42113, "s", 0, "nan", True),
    ]
    bands = np.stack([day[name].values[::-1] for name in names])
    tifffile.imwrite(
        path,
        bands,
        photometric="minisblack",
        planarconfig="separate",
        compression="zlib",
        metadata=None,
        extratags=tags,
    )


def write_animation(grids: xr.DataArray, stations: xr.DataArray, path: Path) -> None:
    """A GIF on one colour scale. A long record is thinned, always keeping its newest day."""
    count = grids.sizes["date"]
    shown = np.arange(count - 1, -1, -count // MOST_FRAMES)[::-1]
    grids = grids.isel(date=shown).compute()
    stations = stations.sel(date=grids.date).compute()
    figure = map_figure(
        grids.isel(date=-1), stations.isel(date=-1), SCALES[str(grids.name)].limits(stations.values), mark_silent=False
    )
    figure.set_dpi(90)
    canvas, axes = FigureCanvasAgg(figure), figure.axes[0]
    mesh, marks = (next(c for c in axes.collections if isinstance(c, kind)) for kind in (QuadMesh, PathCollection))

    def frames() -> Iterator[Image.Image]:
        for index in range(len(shown)):
            grid = grids.isel(date=index)
            mesh.set_array(grid.values)
            marks.set_array(stations.values[:, index])
            axes.set_title(map_title(grid))
            canvas.draw()
            yield (
                Image.fromarray(np.asarray(canvas.buffer_rgba()))
                .convert("RGB")
                .quantize(method=Image.Quantize.FASTOCTREE)
            )

    first, *rest = frames()
    first.save(path, format="GIF", save_all=True, append_images=rest, duration=[100] * len(rest) + [1500], loop=0)

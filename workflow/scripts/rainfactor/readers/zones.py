"""Named polygons from a GeoJSON or GeoPackage file."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from rainfactor.config.base import nearest_of
from rainfactor.config.results import Zones
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84

USUAL_NAMES = ("name", "id")
PIECES_OF_AN_OUTLINE = 200


def read_zones(path: str, settings: Zones) -> dict[str, shapely.Geometry]:
    """In degrees, by name. Features of one name make one zone."""
    try:
        about, _, shapes, attributes = pyogrio.raw.read(path, layer=_layer(path, settings.layer), force_2d=True)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(path, f"its polygons cannot be read ({error})", "Save it as GeoJSON or GeoPackage.") from error
    if shapes is None or not len(shapes):
        raise InputError(path, "it holds no polygons", "Name another file, or leave `zones` out.")
    if not about["crs"]:
        raise InputError(path, "it names no coordinate system", "Assign one in a GIS, and save it again.")
    names = _names(path, dict(zip(about["fields"], attributes, strict=True)), settings.name, len(shapes))
    to_degrees = pyproj.Transformer.from_crs(about["crs"], WGS84, always_xy=True)
    parts: dict[str, list[shapely.Polygon]] = defaultdict(list)
    for number, (name, shape) in enumerate(zip(names, shapely.from_wkb(shapes, on_invalid="ignore"), strict=True), 1):
        parts[name] += _polygons(f"{path}, feature {number}", shape, to_degrees)
    return {name: shapely.union_all(polygons) for name, polygons in parts.items()}


def _layer(path: str, wanted: str | None) -> str | None:
    layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
    if wanted and wanted not in layers:
        raise InputError(path, f"it has no layer '{wanted}'", nearest_of(wanted, layers))
    if not wanted and len(layers) > 1:
        raise InputError(path, f"it has several layers: {', '.join(layers)}", "Name one in zones.layer.")
    return wanted or next(iter(layers), None)


def _names(path: str, attributes: dict[str, Any], wanted: str | None, count: int) -> list[str]:
    if wanted and wanted not in attributes:
        remedy = nearest_of(wanted, list(attributes)) if attributes else "Leave zones.name out."
        raise InputError(path, f"it has no attribute '{wanted}'", remedy)
    key = wanted or next((key for usual in USUAL_NAMES for key in attributes if key.lower() == usual), None)
    names = map(str, attributes[key]) if key else [""] * count
    return [f"polygon {number}" if name in ("", "None", "nan") else name for number, name in enumerate(names, 1)]


def _polygons(where: str, shape: shapely.Geometry | None, to_degrees: pyproj.Transformer) -> list[shapely.Polygon]:
    if shape is not None and to_degrees.source_crs and to_degrees.source_crs.is_geographic:
        shape = _unbroken(shape)
    if shape is None or not (shape := shapely.make_valid(shape)).area:
        raise InputError(where, "it is not a polygon", "Delete it, or give it an outline.")
    shape = shapely.segmentize(shape, shape.length / PIECES_OF_AN_OUTLINE)  # straight edges bend in degrees
    shape = _unbroken(shapely.transform(shape, lambda xy: np.column_stack(to_degrees.transform(*xy.T))))
    west, south, east, north = shape.bounds
    if not (-540 <= west <= east <= 540 and -90 <= south <= north <= 90):
        raise InputError(where, "its coordinates don't suit its coordinate system", "Save it again in EPSG:4326.")
    return [part for part in shapely.get_parts(shapely.get_parts(shapely.make_valid(shape))) if part.area]


def _unbroken(shape: shapely.Geometry) -> shapely.Geometry:
    """An edge from 170° E to 170° W, or from 350° to 10°, takes the short way. One of 360° goes around."""
    parts = list(shapely.get_parts(shapely.get_parts(shape)))
    for number, part in enumerate(parts):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
        if not rings or not np.abs(np.vstack(rings)).max() <= 360:
            continue
        for ring in rings:
            jumps = np.diff(ring[:, 0])
            turns = np.where((np.abs(jumps) > 180) & (np.abs(jumps) < 360), -np.sign(jumps), 0).cumsum()
            if not turns[-1]:  # else it encloses a pole
                ring[1:, 0] += 360 * turns
            ring[:, 0] += 360 * np.round((rings[0][:, 0].mean() - ring[:, 0].mean()) / 360)
        parts[number] = shapely.Polygon(rings[0], rings[1:])
    return shapely.GeometryCollection(parts) if len(parts) != 1 else parts[0]

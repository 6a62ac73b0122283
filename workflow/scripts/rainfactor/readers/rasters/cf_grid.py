"""Where a NetCDF variable lies: its x and y axes and their CRS, as CF states them."""

import re
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84
from rainfactor.readers.rasters.coordinates import crs_name
from rainfactor.readers.rasters.units import metres_in

AXIS_CLUES = {
    "y": re.compile(r"y|r?lat|(grid_)?latitude|northing|projection_y_coordinate|degrees?_?n(orth)?"),
    "x": re.compile(r"x|r?lon|long|(grid_)?longitude|easting|projection_x_coordinate|degrees?_?e(ast)?"),
}
CRS_ATTRIBUTES = ("crs", "crs_wkt", "spatial_ref", "proj4", "proj4string", "proj_string", "projection")


def attribute(holder: Any, name: str) -> str:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""


def spatial_axes(field: Any) -> dict[str, str]:
    """The names of its dimensions `x` and `y`, as far as it has them."""
    axes: dict[str, str] = {}
    for name in field.dimensions if field.ndim >= 2 else ():
        coordinate = field.group().variables.get(name)
        if coordinate is not None and coordinate.ndim == 1:
            clues = [name, *(attribute(coordinate, key) for key in ("standard_name", "units", "axis"))]
            axes |= {axis: name for axis, clue in AXIS_CLUES.items() if any(clue.fullmatch(c.lower()) for c in clues)}
    return axes


def crs_and_centres(field: Any, root: Any, where: object) -> tuple[str, np.ndarray, np.ndarray]:
    """The CRS, and x and y in its units."""
    axes = spatial_axes(field)
    x, y = (field.group().variables[axes[axis]] for axis in "xy")
    crs = _crs(field, x, root, where)
    return crs, _centres(x, crs, where), _centres(y, crs, where)


def _crs(field: Any, x: Any, root: Any, where: object) -> str:
    variables, units = root.variables | field.group().variables, attribute(x, "units")
    # The long form names a mapping for each set of coordinates: "crs: x y wgs84: lat lon".
    stated = attribute(field, "grid_mapping")
    named = re.findall(rf"(\w+):[^:]*\b{re.escape(x.name)}\b", stated) or [stated]
    mapping = next((variables[name] for name in (*named, "crs", "spatial_ref") if name in variables), None)
    is_rotated = attribute(x, "standard_name") == "grid_longitude" or x.name == "rlon"
    if not is_rotated and not (mapping is not None and "rotated" in attribute(mapping, "grid_mapping_name")):
        clues = x.name[:3], attribute(x, "standard_name")[:3], re.sub(r"degrees?_?e(ast)?", "lon", units.lower())
        if "lon" in map(str.lower, clues):
            return WGS84
    if mapping is not None:
        return crs_name(_stated_crs(mapping) or _in_metres(mapping.__dict__, units), where)
    if definition := _stated_crs(field) or _stated_crs(root):
        return crs_name(definition, where)
    raise InputError(
        where,
        "its coordinates are not called longitude and latitude, and it states no CRS",
        "Give it a global attribute `crs` (an EPSG code, PROJ or WKT), or a CF grid mapping.",
    )


def _stated_crs(holder: Any) -> str:
    return next(filter(None, (attribute(holder, name) for name in CRS_ATTRIBUTES)), "")


def _in_metres(mapping: dict[str, Any], axis_units: str) -> dict[str, Any]:
    """CF gives the false easting and northing in the axes' units, and pyproj takes them as metres."""
    offsets = [name for name in ("false_easting", "false_northing") if name in mapping]
    return mapping | {name: float(mapping[name]) * (metres_in(axis_units) or 1) for name in offsets}


def _centres(coordinate: Any, crs: str, where: object) -> np.ndarray:
    centres, units = np.ma.filled(coordinate[:].astype(float), np.nan), attribute(coordinate, "units")
    if crs == WGS84:
        return np.unwrap(centres, period=360)
    from pyproj import CRS

    if (projection := CRS(crs)).is_geographic:
        return np.unwrap(centres, period=360)
    if not (metres := metres_in(units)) and units not in ("", "1"):
        problem = f"its axis '{coordinate.name}' is in '{units}', but its CRS needs a length"
        raise InputError(where, problem, "Give the axes in m or km, or regrid it to longitude and latitude.")
    return centres * (metres / projection.axis_info[0].unit_conversion_factor if metres else 1)

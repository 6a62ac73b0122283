import json

import numpy as np
import pyogrio
import pytest
import shapely
from shapely.geometry import mapping

from rainfactor.config.results import Zones
from rainfactor.core.errors import InputError
from rainfactor.readers.zones import read_zones

SQUARE = shapely.box(49, 55, 50, 56)


def geojson(folder, *features):
    features = [{"type": "Feature", "properties": own, "geometry": mapping(shape)} for own, shape in features]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "zones.geojson"


def read(path, **settings):
    return read_zones(str(path), Zones(polygons=str(path), **settings))


def test_a_path_alone_is_enough():
    assert Zones.model_validate("zones.gpkg") == Zones(polygons="zones.gpkg")


def test_features_of_one_name_join_and_nameless_ones_are_numbered(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    named = [({"NAME": "Казань"}, shape) for shape in (SQUARE, shapely.box(49.5, 55, 51, 56))]
    zones = read(geojson(tmp_path, *named, ({"NAME": None}, bow_tie)))
    assert {name: shape.area for name, shape in zones.items()} == pytest.approx({"Казань": 2, "polygon 3": 2})


def test_a_geopackage_is_reprojected_and_its_layer_must_be_named(tmp_path):
    path, shapes = tmp_path / "zones.gpkg", shapely.to_wkb([shapely.box(0, 0, 111_319.49, 111_325.14)])
    for layer in "farms", "fields":
        layout = {"layer": layer, "crs": "EPSG:3857", "geometry_type": "Polygon"}
        pyogrio.raw.write(str(path), shapes, [np.array([layer], object)], ["title"], **layout)
    assert read(path, layer="fields", name="title")["fields"].bounds == pytest.approx((0, 0, 1, 1), abs=1e-6)
    with pytest.raises(InputError, match="several layers: farms, fields"):
        read(path)


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        (SQUARE, {"name": "distrct"}, "Did you mean 'district'"),
        (shapely.Point(49, 55), {}, "feature 1: it is not a polygon"),
        (shapely.box(4e5, 6e6, 5e5, 7e6), {}, "don't suit its coordinate system"),
    ],
)
def test_bad_polygons_are_explained(tmp_path, shape, settings, message):
    with pytest.raises(InputError, match=message):
        read(geojson(tmp_path, ({"district": "a"}, shape)), **settings)


def test_a_file_of_another_kind_is_explained(tmp_path):
    (tmp_path / "zones.geojson").write_text("not JSON")
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path / "zones.geojson")


def test_a_zone_across_a_seam_takes_the_short_way(tmp_path):
    boxes = {"date line": (178, -179), "Greenwich": (358, 1), "world": (-180, 180), "plain": (-2, 1)}
    features = [({"name": name}, shapely.box(west, 60, east, 61)) for name, (west, east) in boxes.items()]
    zones = read(geojson(tmp_path, *features))
    assert [zone.area for zone in zones.values()] == pytest.approx([3, 3, 360, 3])
    assert zones["date line"].bounds[0] % 360 == 178

    shapes = shapely.to_wkb([shapely.box(3_228_265, 0, 3_450_904, 111_000)])  # 179° E to 179° W
    pyogrio.raw.write(tmp_path / "pacific.gpkg", shapes, [], [], crs="EPSG:3832", geometry_type="Polygon")
    west, _, east, _ = read(tmp_path / "pacific.gpkg")["polygon 1"].bounds
    assert (west % 360, east - west) == pytest.approx((179, 2), abs=1e-3)

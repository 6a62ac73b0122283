"""The part of Earth Engine that the export script uses, computed at once on arrays. NaN is a masked cell."""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd


class String(str):
    def cat(self, other):
        return String(self + other)


@dataclass
class Date:
    ms: int

    def advance(self, amount, unit):
        return Date(self.ms + amount * {"minute": 60_000}[unit])

    def format(self, pattern):
        for joda, code in ("yyyy", "%Y"), ("mm", "%_"), ("MM", "%m"), ("dd", "%d"), ("HH", "%H"), ("%_", "%M"):
            pattern = pattern.replace(joda, code)
        return pd.Timestamp(self.ms, unit="ms").strftime(pattern)


@dataclass
class Image:
    """Each band is one number, the same everywhere. As in Earth Engine, arithmetic drops the properties."""

    bands: dict
    properties: dict = field(default_factory=dict)

    def date(self):
        return Date(self.properties["system:time_start"])

    def select(self, band):
        return replace(self, bands={band: self.bands[band]})

    def rename(self, name):
        (value,) = self.bands.values()
        return replace(self, bands={name: value})

    def multiply(self, factor):
        return self._each(lambda value: value * factor)

    def eq(self, number):
        return self._each(lambda value: value == number)

    def updateMask(self, mask):
        return self._each(lambda value: value if all(mask.bands.values()) else np.nan)

    def unmask(self, fill, same_footprint):
        assert not same_footprint
        return self._each(lambda value: fill if np.isnan(value) else value)

    def toFloat(self):
        return self._each(np.float32)

    def reduceRegions(self, collection, reducer, crs, crsTransform):
        (value,) = self.bands.values()
        return collection.map(lambda feature: feature if np.isnan(value) else feature.set(reducer[0], value))

    def _each(self, work):
        return Image({name: work(value) for name, value in self.bands.items()})


@dataclass
class Feature:
    point: list
    properties: dict

    def set(self, name, value):
        return Feature(self.point, self.properties | {name: value})


@dataclass
class Collection:
    items: list

    def map(self, work):
        return Collection([work(item) for item in self.items])

    def select(self, band):
        return self.map(lambda image: image.select(band))

    def filter(self, keeps):
        return Collection([item for item in self.items if keeps(item.properties)])

    def filterDate(self, start, end):
        start, end = (getattr(time, "ms", time) for time in (start, end))
        return self.filter(lambda properties: start <= properties["system:time_start"] < end)

    def flatten(self):
        return Collection([item for inner in self.items for item in inner.items])

    def toBands(self):
        return Image(
            {f"{n}_{name}": value for n, image in enumerate(self.items) for name, value in image.bands.items()}
        )

    def sum(self):
        return self._reduced(np.nansum)

    def count(self):
        return self._reduced(lambda values: np.isfinite(values).sum())

    def _reduced(self, work):
        return Image({name: work([image.bands[name] for image in self.items]) for name in self.items[0].bands})


def earth_engine(assets):
    """A stand-in for the module `ee`. Started tasks collect in `.started`, by their file's name."""
    started, operations = {}, []

    def export(**request):
        return SimpleNamespace(start=lambda: started.__setitem__(request["fileNamePrefix"], request))

    return SimpleNamespace(
        started=started,
        operations=operations,
        data=SimpleNamespace(listOperations=lambda: operations),
        Initialize=lambda project: None,
        String=String,
        Image=assets.__getitem__,
        ImageCollection=assets.__getitem__,
        Feature=Feature,
        FeatureCollection=lambda items: Collection(getattr(items, "items", items)),
        Geometry=SimpleNamespace(Point=list),
        Reducer=SimpleNamespace(first=lambda: SimpleNamespace(setOutputs=list)),
        Filter=SimpleNamespace(
            eq=lambda name, value: lambda properties: properties[name] == value,
            inList=lambda name, values: lambda properties: properties[name] in values,
        ),
        batch=SimpleNamespace(
            Export=SimpleNamespace(image=SimpleNamespace(toDrive=export), table=SimpleNamespace(toDrive=export))
        ),
    )

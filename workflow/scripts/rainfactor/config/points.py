"""How a product's tables at the stations are read."""

import json
from typing import Any

from rainfactor.config.gauges import TableFormat
from rainfactor.config.units import units_spelt


def point_format_json(product: Any) -> str:
    """Its `point_format`, for `TableFormat(**json.loads(…))`.

    A product without rasters may say the same with `units`, `stamp` and `accumulated`.
    """
    stated: TableFormat = product.point_format
    own = {"units": units_spelt(product.units or ""), "time_marks": product.stamp, "accumulated": product.accumulated}
    defaults = {"time_marks": "end"} if product.kind == "era5land" else {}
    defaults |= {key: value for key, value in own.items() if value is not None and not product.rasters}
    return json.dumps(defaults | stated.model_dump(mode="json", by_alias=True, exclude_defaults=True))

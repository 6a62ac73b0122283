import pytest

from rainfactor.config.model import load_config
from rainfactor.core.errors import InputError

PRODUCT = {"kind": "era5land", "rasters": "data"}


def config_of(periods, own):
    products = {"imerg": PRODUCT, "era5": PRODUCT | {"periods": own}}
    return load_config({"gauges": {"files": "data"}, "products": products, "periods": periods})


def test_a_product_changes_only_the_periods_that_it_names():
    shared = {"train": [2001, 2003], "validate": [2004, 2005], "mean": [2001, 2005]}
    config, years = config_of(shared, {"train": [1999, 2003], "mean": None}), range(1998, 2006)
    own = config.periods_of("era5")
    assert own.training_years(years) == [1999, 2000, 2001, 2002, 2003] and own.held_out_years(years) == [2004, 2005]
    assert own.mean_years(years) == list(years) and config.periods_of("imerg") == config.periods


def test_the_halves_of_the_mean_are_compared_unless_periods_are_named():
    config, years = config_of({"mean": [2001, 2005]}, {"compare": [[1990, 1999], [2005, 2005]]}), range(1998, 2007)
    assert config.periods_of("imerg").compared_years(years) == [[2001, 2002], [2003, 2004, 2005]]
    assert config.periods_of("era5").compared_years(years) == [[1998, 1999], [2005]]


def test_compared_periods_may_not_overlap():
    with pytest.raises(InputError, match=r"products\.era5\.periods\.compare: the first period must end before"):
        config_of({}, {"compare": [[2001, 2010], [2010, 2020]]})

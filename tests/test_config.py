import pytest
import yaml

from harness import CHECKOUT
from rainfactor.config import reference
from rainfactor.config.model import load_config
from rainfactor.core.errors import InputError

LEAST = {"gauges": {"files": "g.csv"}, "products": {"p": {"kind": "imerg", "rasters": "r.tif"}}}


def test_the_schema_and_the_readme_are_in_step_with_the_settings():
    remedy = "run: ./run python -m rainfactor.config.reference"
    assert reference.SCHEMA.read_text(encoding="utf-8") == reference.schema_text(), remedy
    assert reference.README.read_text(encoding="utf-8") == reference.readme_text(), remedy


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_the_shipped_configs_are_valid(path):
    config = load_config(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert config.products or config.merge or config.generator


def test_the_least_config_takes_nothing_from_the_demo():
    config = load_config(LEAST)
    assert (config.products["p"].methods, config.periods.train, config.temperature) == (["erosive"], None, None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"period": {}}, "unknown key 'period'. Did you mean 'periods'?"),
        ({"erosivity": {"enrgy": "usle"}}, "erosivity: unknown key 'enrgy'. Did you mean 'energy'?"),
        ({"erosivity": {"energy": "rusle"}}, "erosivity.energy: Input should be 'brown_foster', 'rusle2' or 'usle'"),
        ({"periods": {"train": [2015, 2001]}}, "periods.train: give [first year, last year]"),
        ({"products": {"p": {"rasters": "r"}}}, "products.p.kind is required"),
        ({"products": {"p": {"kind": "imerg", "rasters": "r", "methods": ["wetday"]}}}, "Did you mean 'wet_day'?"),
        ({"products": {"gauges": LEAST["products"]["p"]}}, "results/gauges is taken"),
        ({"methods": {"mine": {"base": "v3"}}}, "unknown base 'v3'"),
        ({"methods": {"full": {"blend": 0.5}}}, "'full' is a preset"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(changes, message):
    with pytest.raises(InputError) as error:
        load_config(LEAST | changes)
    assert message in str(error.value)


def test_a_method_changes_only_the_named_settings_of_its_base():
    changes = {"pairing": "intervals", "guards": {"daily": {"gain": 1}, "envelope": False, "anchor": True}}
    mine = load_config(LEAST | {"methods": {"mine": {"base": "v3_soft", **changes}}}).method("mine")
    assert (mine.pairing, mine.mapping, mine.blend, mine.guards.envelope) == ("intervals", "full", "fitted", None)
    assert (mine.guards.daily.gain, mine.guards.daily.dead_band, mine.guards.anchor.gain) == (1, 0.2, 0.65)


@pytest.mark.parametrize(("kind", "stamp"), [("imerg", "start"), ("era5land", "end")])
def test_masks_are_stamped_as_the_product_is(kind, stamp):
    config = load_config(LEAST | {"products": {"p": {"kind": kind, "rasters": "r"}}, "liquid_masks": "masks"})
    assert config.snow.stamp == stamp

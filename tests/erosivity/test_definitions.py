import numpy as np
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Series, TimeAxis, year_of
from rainfactor.erosivity.annual import scan_cells
from rainfactor.erosivity.layers import DEFINITION_LAYERS
from rainfactor.erosivity.storms import find_storms
from synthetic import series


def test_a_definition_sets_defaults_that_single_keys_override():
    published = Erosivity(energy="rusle2", storms="rusle", min_i30_mm_h=25.4)
    assert (published.named, Erosivity(definition="rusle2").named) == ("rusle2", "rusle2")
    changed = Erosivity(definition="handbook", energy="usle")
    assert (changed.storms, changed.energy, changed.named) == ("rusle", "usle", None)
    assert Erosivity(**changed.params()) == changed
    assert changed.under("specification") == Erosivity()


@pytest.mark.parametrize(
    ("values", "step_minutes", "count"),
    [([6.35], 15, 1), ([6.3, 6.3], 15, 0), ([2, 2.35, 2], 5, 1), ([2, 2, 2, 2], 5, 0), ([5, 3], 10, 1), ([7], 30, 0)],
)
def test_the_handbook_counts_a_quarter_inch_in_15_minutes(values, step_minutes, count):
    rain = series(values, step_minutes=step_minutes)
    assert len(find_storms(rain, Erosivity(definition="handbook")).ei30) == count
    assert len(find_storms(rain, Erosivity(definition="rusle2")).ei30) == 0


@pytest.mark.parametrize(("dry_hours", "depths_mm"), [(5, [28.8]), (6, [14.4, 14.4])])
def test_rist_keeps_the_light_tails_and_parts_storms_after_six_dry_hours(dry_hours, depths_mm):
    shower = [0.2, 0.2, 13.6, 0.2, 0.2]
    storms = find_storms(series(shower + [0] * dry_hours + shower), Erosivity(definition="rist"))
    assert storms.depth_mm.tolist() == pytest.approx(depths_mm)


@pytest.mark.parametrize("step_minutes", [10, 30, 60, 180])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"definition": "rist"},
        {"storms": "rusle", "gap_hours": 20, "lull_mm": 3},
        {"gap_hours": 2, "min_depth_mm": 0},
    ],
)
def test_skipping_dry_stretches_loses_no_storm_under_any_definition(step_minutes, changes):
    random, settings = np.random.default_rng(step_minutes), Erosivity(**changes)
    axis = TimeAxis(np.datetime64("2000-12-29T00:00"), step_minutes, 6003)
    wet = np.repeat(random.random((20, 667)) < 0.3, 9, axis=1) & (random.random((20, 6003)) < 0.6)
    depth_mm = (wet * random.lognormal(-1.5, 1.8, wet.shape)).round(2).astype(np.float32)
    depth_mm[random.random(wet.shape) < 0.01] = np.nan
    layers = scan_cells(depth_mm, axis, 2001, settings)
    for band, each in {"r_factor": settings, **{b: settings.under(n) for n, b in DEFINITION_LAYERS.items()}}.items():
        found = [find_storms(Series(axis, row), each) for row in depth_mm]
        assert np.median(layers[band]) > 0
        assert layers[band] == pytest.approx([storms.ei30[year_of(storms.start) == 2001].sum() for storms in found])

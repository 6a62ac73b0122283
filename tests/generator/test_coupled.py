from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import known_coupled_rain as coupled
import known_rain as known
from rainfactor.generator.conditioning import Conditioner
from rainfactor.generator.correlation import pair_correlations, pair_lags_km, pair_sums, split_series
from rainfactor.generator.coupled import Expansion
from rainfactor.generator.coupled_fit import gain_when_both_wet
from rainfactor.generator.extremes import totals_of, volume_chances, volume_notes
from rainfactor.generator.files import read_model, write_model
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import cell_places_km, centred_grid
from rainfactor.generator.season import between_stations
from rainfactor.generator.simulate import simulator_for
from rainfactor.generator.verification import Verification, VerificationSettings, diagnose

pytestmark = pytest.mark.slow
MODEL, COUPLED = coupled.model(), FitSettings(model="coupled")


def months_of_rain(model, grid, count, days=30):
    simulator = simulator_for(model, grid, days)
    return simulator.rain(*simulator.scores(np.random.default_rng(1), count))


@pytest.mark.parametrize("coupling", [0, 0.7, 0.98])
def test_each_place_keeps_its_wet_probability_and_amounts_at_any_coupling(coupling):
    own = {"station_wet_probability": (0.08, 0.35, 0.8), "station_amount_factor": (1.0, 2.0, 0.5)}
    depth_mm = months_of_rain(coupled.model(known.stations(3), coupling=coupling, **own), None, 400_000, 1).depth_mm
    for station_mm, chance, factor in zip(depth_mm[:, 0].T, *own.values(), strict=True):
        pooled_mm = 0.1 + (station_mm[station_mm > 0] - 0.1) / factor
        assert len(pooled_mm) / len(station_mm) == pytest.approx(chance, abs=0.003)
        assert pooled_mm.min() > 0.0999
        assert np.quantile(pooled_mm, [0.2, 0.5, 0.99]) == pytest.approx(known.AMOUNTS.ppf([0.2, 0.5, 0.99]), rel=0.04)


def test_the_expansion_agrees_with_brute_force():
    model, record = coupled.model(known.stations(8)), coupled.record(years=3000, count=8, missing=0)
    series = split_series(record.month(6, record.years)[1], 0.1)
    for name, exact in between_stations(model).items():
        assert pair_correlations(pair_sums(series[name])) == pytest.approx(exact, abs=0.02)
    occurrence, expansion = model.occurrence(*pair_lags_km(model.places_km).T), Expansion(model, model.coupling)
    gain = expansion.gain_when_both_wet(occurrence, np.ones(28))
    assert gain_when_both_wet(series["amount"]) == pytest.approx(gain, abs=0.005)
    assert expansion.field_correlation(np.array([0, 1.0]), np.array([0, 1.0])) == pytest.approx([0, 1])


@pytest.mark.parametrize(("side", "count", "error"), [(4, 20_000, 0.03), (51, 1500, 0.09)])
def test_small_and_large_grids_have_the_fields_correlations_in_space_and_time(side, count, error):
    grid = centred_grid(MODEL.crs, side, side, 240 / side)
    places_km = np.concatenate([cell_places_km(grid), MODEL.places_km])
    chosen = np.r_[0, 1, side * side - 1, -3:0]
    lags_km = np.moveaxis(places_km[chosen, None] - places_km[chosen], -1, 0)
    fields = simulator_for(MODEL, grid, 2).scores(np.random.default_rng(1), count)
    for scores, latent in zip(fields, (MODEL.occurrence, MODEL.intensity), strict=True):
        for lag in 0, 1:
            sampled = scores[:, 0, chosen].T @ scores[:, lag, chosen] / count
            assert sampled == pytest.approx(latent(*lags_km, lag), abs=error)


def parameters(model):
    found = {"coupling": model.coupling, "regional share": model.occurrence.regional_share}
    found["year share"] = model.occurrence.regional_in_time.year_share
    for name, latent in ("U", model.occurrence), ("V", model.intensity):
        lags = (30, 30, 0), (30, -30, 0), (150, 0, 0), (0, 0, 1), (150, 0, 1), (0, 0, 20)
        found |= {f"{name} at {lag}": latent(*lag) for lag in lags}
    return pd.Series(found)


def test_known_parameters_are_recovered_within_sampling_error():
    settings, truth = replace(COUPLED, homogeneous=True), parameters(MODEL)
    fits = pd.DataFrame([parameters(fit_model(coupled.record(seed), 6, settings)) for seed in range(16)])
    assert (abs(fits.mean() - truth) < fits.std()).all()
    long_fit = parameters(fit_model(coupled.record(seed=16, years=300), 6, settings))
    assert long_fit.to_dict() == pytest.approx(truth.to_dict(), abs=0.05)


def test_independent_amounts_give_no_coupling():
    assert fit_model(known.record(years=100), 6, COUPLED).coupling < 0.1


def test_only_the_coupled_model_gives_the_areal_statistics_of_coupled_rain():
    record, inside = coupled.record(years=60), {}
    wanted = ["mean_field_correlation", "network_mean_monthly_maximum_mm", "network_monthly_total_sd_mm"]
    for settings in FitSettings(), COUPLED:
        model = fit_model(record, 6, settings)
        checks = pd.DataFrame(Verification(model, record, VerificationSettings(samples=30)).checks())
        rows = checks[checks.statistic.isin(wanted)]
        inside[settings.model] = set(rows.statistic[rows.observed.between(rows.low, rows.high)])
        assert ("Set `model: coupled`" in " ".join(diagnose(model, record)[1])) == (settings.model == "independent")
    assert inside["coupled"] == set(wanted)
    assert not inside["independent"] & {"mean_field_correlation", "network_monthly_total_sd_mm"}


def test_correlations_vary_only_where_the_test_rejects_homogeneity(tmp_path):
    shares = np.array([0.05 + 0.65 * (station.lon - 80) / 4 for station in known.stations(50)])
    record = coupled.record(years=30, count=50, shares=shares)
    assert fit_model(coupled.record(years=30, count=50), 6, COUPLED).station_regional_share is None
    assert fit_model(record, 6, replace(COUPLED, homogeneous=True)).station_regional_share is None
    write_model(tmp_path / "model.json", fit_model(record, 6, COUPLED), {})
    model, _ = read_model(tmp_path / "model.json")
    assert np.corrcoef(model.station_regional_share, shares)[0, 1] > 0.9

    truth = between_stations(coupled.model(model.stations, station_regional_share=tuple(shares)))["field"]
    varying, even = (between_stations(one)["field"] for one in (model, replace(model, station_regional_share=None)))
    assert np.std(varying - truth) < 2 / 3 * np.std(even - truth)
    wet = months_of_rain(model, centred_grid(model.crs, 4, 2, 60), 300).wet.reshape(9000, -1)
    assert np.corrcoef(wet[:, 3], wet[:, 7])[0, 1] > np.corrcoef(wet[:, 0], wet[:, 4])[0, 1] + 0.1


def conditioned(model, grid, gauge_mm, count):
    return np.concatenate(list(Conditioner(model, grid, date(2000, 6, 1), np.array(gauge_mm)).realisations(1, count)))


def test_conditioned_fields_agree_with_picking_free_days_like_the_gauges():
    own = {"station_regional_share": (0.2, 0.6, 0.4), "station_wet_probability": (0.5, 0.3, 0.35)}
    model = coupled.model(known.stations(3), coupling=0.85, **own)
    grid = centred_grid(model.crs, 2, 1, 80)
    free_mm = months_of_rain(model, grid, 1_500_000, 1).depth_mm[:, 0]
    picked_mm = free_mm[(abs(free_mm[:, 2] - 15) < 1.5) & (free_mm[:, 3] == 0)][:, [0, 1, 4]]
    drawn_mm = conditioned(model, grid, [15, 0, np.nan], 4000)[:, [0, 1, 4]]
    assert (drawn_mm > 0).mean(axis=0) == pytest.approx((picked_mm > 0).mean(axis=0), abs=0.025)
    assert drawn_mm.mean(axis=0) == pytest.approx(picked_mm.mean(axis=0), rel=0.1)


@pytest.mark.parametrize("side", [9, 55])
@pytest.mark.parametrize("gauge_mm", [[12, 0, 55, 0.8], [0, 0, 0, 0]])
def test_cells_that_hold_a_gauge_take_its_value(side, gauge_mm):
    grid, cells = centred_grid(MODEL.crs, side, side, 10), [3, 20, 21, 70]
    lon, lat = (values.ravel()[cells] for values in grid.lon_lat())
    network = tuple(replace(one, lon=x, lat=y) for one, x, y in zip(known.stations(4), lon, lat, strict=True))
    depth_mm = conditioned(replace(MODEL, stations=network), grid, gauge_mm, 10)
    assert depth_mm[:, cells] == pytest.approx(np.tile(gauge_mm, (10, 1)), rel=0.02)


def test_volume_given_rain_everywhere_counts_only_those_days():
    grid = centred_grid(MODEL.crs, 3, 2, 20)
    rain = months_of_rain(MODEL, grid, 200)
    cells_mm, totals = rain.depth_mm[..., :6].reshape(-1, 6), totals_of(rain, grid)
    *_, given = volume_chances(totals, 2400, [0.02])
    assert given.probability == pytest.approx(
        (cells_mm[(cells_mm > 0).all(axis=1)].mean(axis=1) * 2400e-6 >= 0.02).mean()
    )
    assert given.low < given.probability < given.high
    assert volume_notes(totals) == []

    wide = centred_grid(MODEL.crs, 20, 20, 200)
    totals = totals_of(months_of_rain(MODEL, wide, 3), wide)
    assert np.isnan(list(volume_chances(totals, 1e6, [1]))[-1].probability)
    assert "on 0 of 90 simulated days" in volume_notes(totals)[0]

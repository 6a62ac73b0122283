"""What the report shows of a method that follows the gauges, from SYNTHETIC validation tables."""

import pytest

from rainfactor import paths
from rainfactor.core.record import Station
from rainfactor.report import headlines, score_figures
from rainfactor.report import scores as score_tables
from rainfactor.report.outline import Run
from rainfactor.report.scores import Scores
from rainfactor.storage.tables import write_csv
from rainfactor.validation.tables import COLUMNS

EROSIVE, GAUGED = Run("imerg", "erosive"), Run("imerg", "gauged")


@pytest.fixture
def scores_of(tmp_path, monkeypatch):
    """From each run's daily KGE by scheme. Its annual totals are as good."""
    monkeypatch.chdir(tmp_path)

    def scores(by_run):
        for run, schemes in by_run.items():
            rows = {"metrics": [("a", scheme, "daily", "kge", 0.5, kge) for scheme, kge in schemes.items()]}
            rows["annual"] = [("a", scheme, 2001, 100, 50, 100 * kge) for scheme, kge in schemes.items()]
            for name, path in paths.validation.BY_NAME.items():
                about = {"settings": {"follow_gauges": run == GAUGED}}
                write_csv(run.path(path), COLUMNS[name], rows.get(name, []), about)
        return Scores(list(by_run))

    return scores


def texts(table):
    return [[text for text, _ in row] for row in table.rows]


def test_it_is_compared_at_stations_left_out_and_so_are_the_others(scores_of):
    gauged = {"held_out_years": 0.99, "in_sample": 1.0, "leave_station_out": 0.8}
    scores = scores_of({EROSIVE: {"held_out_years": 0.7, "leave_station_out": 0.6}, GAUGED: gauged})
    assert texts(score_tables.scheme_table(scores)) == [
        ["imerg · erosive", "station left out", "0.50", "0.60"],
        ["imerg · gauged", "station left out", "0.50", "0.80"],
    ]
    assert {side.scheme for side in (*scores.sides("metrics"), *scores.whole_record())} == {"leave_station_out"}
    labels = [row[1] for row in texts(score_tables.scheme_table(scores, all_schemes=True)) if row[0] == GAUGED.label]
    assert set(labels) == {"station left out", "follows the gauge: no test"}
    assert [each.value for run in (EROSIVE, GAUGED) for each in headlines.of_scores(scores, run)] == ["0.70", "0.80"]


def test_with_one_station_it_has_no_score(scores_of):
    scores = scores_of({GAUGED: {"in_sample": 1.0}, EROSIVE: {"held_out_years": 0.7}})
    assert [each.value for each in headlines.of_scores(scores, GAUGED)] == ["Unknown"]
    assert [row[:2] for row in texts(score_tables.scheme_table(scores))] == [["imerg · erosive", "held-out years"]]
    for sides in scores.sides("metrics"), scores.whole_record():
        assert [side.run.method for side in sides] == ["raw", "erosive"]


def test_the_figure_of_one_stations_errors_shows_the_errors_left_out(scores_of):
    scores = scores_of({GAUGED: {"in_sample": 1.0, "leave_station_out": 0.8}})
    figure = score_figures.station_errors(scores, Station("a", "", 49, 55))
    assert [bar.get_width() for bar in figure.axes[0].patches] == pytest.approx([50, 20])
    assert "station left out" in figure.get_suptitle()

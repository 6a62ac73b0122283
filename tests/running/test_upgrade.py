import os
import re

import pytest

from harness import snakemake
from rainfactor.readers.sources import Source
from rainfactor.running import upgrade
from rainfactor.storage import provenance
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.gauge_store import KIND
from rainfactor.storage.geotiff import write_map
from rainfactor.storage.tables import write_csv, write_json
from small_project import GRID, small_project

RECORDS, WINDOWS = "results/gauges/records.npz", "results/gauges/windows.json"


def test_a_reinstall_rebuilds_nothing_and_an_earlier_releases_results_are_made_again(tmp_path, monkeypatch):
    small_project(tmp_path, quarters=["2001_Q3"])
    for path in (tmp_path / "data").rglob("*"):
        os.utime(path, (1e9, 1e9))
    snakemake(tmp_path, WINDOWS)
    os.utime(tmp_path / RECORDS, (1.1e9, 1.1e9))  # older than its script
    assert "Nothing to be done" in snakemake(tmp_path, WINDOWS, "--dry-run")

    records, current = ArrayFile(tmp_path / RECORDS, KIND), (tmp_path / RECORDS).read_bytes()
    monkeypatch.setattr(provenance, "__version__", "0.1.0")
    write_arrays(tmp_path / RECORDS, KIND, [(name, records[name]) for name in records.names], records.about)
    os.utime(tmp_path / RECORDS, (1.2e9, 1.2e9))
    kept = snakemake(tmp_path, WINDOWS, "--dry-run", "--rerun-triggers", "mtime")
    assert "Nothing to be done" in kept and "may be wrong" in kept
    printed = snakemake(tmp_path, WINDOWS)
    assert printed.count("The results of 1 job are from rainfactor 0.1.0") == 1
    assert re.findall(r"rule (\w+):", printed) == ["read_gauges", "choose_windows"]
    assert (tmp_path / RECORDS).read_bytes() == current


@pytest.mark.parametrize(
    ("version", "script", "expected"),
    [("0.10.0", "fit", False), ("0.9.7", "fit", True), ("0.2.0", "decode", False), ("0.1.0", "decode", True)],
)
def test_results_outlast_a_patch_and_a_release_that_leaves_their_rule_alone(monkeypatch, version, script, expected):
    monkeypatch.setattr(upgrade, "__version__", "0.10.3")
    monkeypatch.setattr(upgrade, "UNCHANGED_SINCE", {"decode": "0.2.0"})
    assert upgrade.is_outdated(version, script) == expected


def test_the_version_is_found_in_every_kind_of_result_and_a_damaged_one_has_none(tmp_path, monkeypatch):
    import netCDF4

    monkeypatch.setattr(provenance, "__version__", "0.1.0")
    write_map(tmp_path / "a.tif", GRID, {"lon": GRID.lon_lat(GRID.whole)[0]}, ["1"], {})
    write_arrays(tmp_path / "a.npz", "model", [], {})
    write_csv(tmp_path / "a.csv", [], [], {})
    write_json(tmp_path / "a.json", {})
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        dataset.setncatts(provenance.stamped({}))
    for suffix in "tif", "npz", "csv", "json", "nc":
        assert upgrade.version_in(Source(f"{tmp_path}/a.{suffix}")) == {"version": "0.1.0"}
        (tmp_path / f"b.{suffix}").write_bytes((tmp_path / f"a.{suffix}").read_bytes()[:20])
        assert upgrade.version_in(Source(f"{tmp_path}/b.{suffix}")) == {"version": None}

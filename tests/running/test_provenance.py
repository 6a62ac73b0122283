"""The records, on jobs that are only their files and params."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.iocontainers import Namedlist

from rainfactor.running.provenance import ALTERED, CONTENT, INPUT_SET, SETTINGS, VERSION, Provenance
from rainfactor.storage import fingerprints


def job(inputs, outputs, **params):
    return SimpleNamespace(input=inputs, output=outputs, params=Namedlist(fromdict=params), wildcards={})


def made(*jobs):
    provenance = Provenance()
    for one in jobs:
        for path in one.output:
            Path(path).write_text(repr([Path(source).read_text() for source in one.input]))
        provenance.record(one)
    provenance.save()


def kind_of_change(one):
    return getattr(Provenance().change_of(one), "kind", None)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    for name in "a.tif", "b.nc", "z.shp", "z.dbf":
        Path(name).write_text("1")


@pytest.mark.parametrize(
    ("params", "changed", "kind"),
    [
        ({}, "a.tif", CONTENT),
        ({}, "a.tfw", CONTENT),
        ({"sidecars": []}, "a.tif.aux.xml", None),
        ({}, "z.dbf", CONTENT),
        ({}, "b.nc", None),
        ({"unlisted": "b.nc"}, "b.nc", CONTENT),
        ({}, "results/out.csv.json", ALTERED),
    ],
)
def test_a_file_of_the_same_size_and_date_is_judged_by_content_with_what_lies_beside_it(params, changed, kind):
    one = job(["a.tif", "z.shp"], ["results/out.csv"], **params)
    made(one)
    date = Path(changed).stat().st_mtime_ns if Path(changed).exists() else 0
    Path(changed).write_text("2")
    os.utime(changed, ns=(date, date))
    assert kind_of_change(one) == kind


def test_settings_and_the_order_of_inputs_count():
    made(job(["a.tif", "b.nc"], ["results/out"], size={"x": 1}))
    assert kind_of_change(job(["a.tif", "b.nc"], ["results/out"], size={"x": 1})) is None
    assert kind_of_change(job(["a.tif", "b.nc"], ["results/out"], size={"x": 2})) == SETTINGS
    assert kind_of_change(job(["b.nc", "a.tif"], ["results/out"], size={"x": 1})) == INPUT_SET


def test_a_deleted_intermediate_changes_nothing_and_a_replaced_one_outdates_its_descendants():
    first, second = job(["a.tif"], ["results/cube"]), job(["results/cube"], ["results/map"])
    made(first, second, job(["results/map"], ["results/mean"]))
    Path("results/cube").unlink()
    assert kind_of_change(second) is None and not Provenance().outdated()
    Path("a.tif").write_text("2")
    made(first)
    assert Provenance().outdated() == {"results/map", "results/mean"}


def test_a_record_cut_short_or_robbed_of_an_output_is_none():
    batch = job(["a.tif"], ["results/one", "results/two"])
    made(batch, job(["b.nc"], ["results/two"]))
    assert kind_of_change(batch) == VERSION
    path = Path("results/provenance.jsonl")
    path.write_text(path.read_text()[:-9])
    made(job(["a.tif"], ["results/three"]))
    assert list(Provenance().records) == ["results/three"]


def test_a_large_file_is_hashed_once_for_all_jobs_and_an_unchanged_one_never_again(monkeypatch):
    hashed, real = [], fingerprints._hash
    monkeypatch.setattr(fingerprints, "_hash", lambda path: hashed.append(path.name) or real(path))
    monkeypatch.setattr(fingerprints, "LARGE_BYTES", 2)
    Path("b.nc").write_text("large")
    assert len({fingerprints.Fingerprints(Path())["b.nc"] for _ in range(3)}) == 1
    one = job(["a.tif", "b.nc"], ["results/out"])
    made(one)
    assert kind_of_change(one) is None
    assert sorted(hashed) == ["a.tif", "b.nc", "out"]


def test_an_input_that_changes_while_its_job_runs_counts_as_changed():
    one, in_job = job(["a.tif"], ["results/out"]), fingerprints.Fingerprints(Path())
    assert in_job["a.tif"]
    in_job.hand_over("results/out")
    Path("a.tif").write_text("2")
    made(one)
    assert kind_of_change(one) == CONTENT


def test_the_best_maps_years_count_with_their_list():
    listing, year = job(["a.tif"], ["results/best/annual/years.txt"]), Path("results/best/annual/2001.tif")
    year.parent.mkdir(parents=True)
    year.write_text("1")
    year.with_name("2000.tif.outdated").write_text("1")
    made(listing)
    assert Provenance().leftovers(lambda _: True) == ["results/best/annual/2000.tif.outdated"]
    year.unlink()
    assert kind_of_change(listing) == ALTERED

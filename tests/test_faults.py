"""Damaged and hostile inputs, and runs that meet each other."""

import os
import signal
import subprocess
import time
import zipfile

from harness import snakemake, snakemake_command, write_config
from small_project import small_project
from whole_runs import digests, once_at_writing, run

RECORDS = "results/gauges/records.npz"


def test_a_truncated_raster_fails_only_what_depends_on_it(tmp_path):
    small_project(tmp_path, ["2001_Q1", "2001_Q2", "2001_Q3"], points=True, methods=["wet_day"])
    raster = next((tmp_path / "data/rasters").glob("*Q3*"))
    raster.write_bytes(raster.read_bytes()[: raster.stat().st_size // 2])
    sound = ["results/imerg/cubes/2001_Q2.tif", "results/imerg/wet_day/corrected/2001_Q1_qm.tif"]
    dependent = ["results/imerg/cubes/2001_Q3.tif", "results/imerg/wet_day/corrected/2001_Q3_qm.tif"]

    printed = snakemake(tmp_path, *sound, *dependent, "--keep-going", fails=True)

    assert [path for path in sound + dependent if (tmp_path / path).exists()] == sound
    assert not list(tmp_path.rglob("*.partial"))
    log = (tmp_path / "logs/imerg/decode_quarter/2001_Q3.log").read_text()
    assert f"ERROR data/rasters/{raster.name}: " in log
    assert f"ERROR: data/rasters/{raster.name}: " in printed
    assert "Traceback" not in log + printed


def test_inputs_stay_as_they_are_and_no_zip_member_or_id_writes_outside_results(tmp_path):
    project = tmp_path / "a/b/project"
    config = small_project(project, quarters=["2001_Q3"])
    with zipfile.ZipFile(project / "data/rasters.zip", "w") as archive:
        raster = next((project / "data/rasters").iterdir())
        archive.writestr(f"../../{raster.name}", raster.read_bytes())
    ids = ["../../../outside", f"{tmp_path}/absolute", "A <old>"]
    rows = [f"{name},2001-07-0{day} 03:00,{day}.5,24" for name in ids for day in range(1, 9)]
    (project / "data/stations/odd.csv").write_text("\n".join(["station,time,precip_mm,hours", *rows]))
    config["products"]["imerg"]["rasters"] = "data/rasters.zip"
    write_config(project, config)
    (tmp_path / "temporary").mkdir()
    before = digests(tmp_path)
    times = {name: (tmp_path / name).stat().st_mtime_ns for name in before}

    targets = ["results/gauges/quality.csv", "results/imerg/erosive/model.npz"]
    run(*snakemake_command(project, *targets), env=os.environ | {"TMPDIR": str(tmp_path / "temporary")})

    ours = tuple(f"a/b/project/{folder}/" for folder in ("results", "logs", ".snakemake"))
    assert {name: digest for name, digest in digests(tmp_path).items() if not name.startswith(ours)} == before
    assert {name: (tmp_path / name).stat().st_mtime_ns for name in before} == times
    assert (project / targets[0]).read_text().count("cannot be a file's name") == len(ids)


def test_the_lock_stays_while_a_run_or_one_of_its_jobs_is_alive(tmp_path):
    small_project(tmp_path, quarters=["2001_Q3"])
    environment = once_at_writing("records.npz", "time.sleep(300)", tmp_path / "fault")
    command = snakemake_command(tmp_path, RECORDS)
    with subprocess.Popen(command, env=environment, start_new_session=True, stderr=subprocess.DEVNULL) as first:
        try:
            while not (tmp_path / "fault/reached").exists():
                assert first.poll() is None
                time.sleep(0.1)
            assert "Another run is at work" in snakemake(tmp_path, RECORDS, fails=True)
            first.kill()
            first.wait()
            assert "Jobs are still writing here" in snakemake(tmp_path, RECORDS, fails=True)
        finally:
            os.killpg(first.pid, signal.SIGKILL)


def test_an_input_error_in_the_dag_is_shown_as_its_message_alone(tmp_path):
    small_project(tmp_path, quarters=["2001_Q3"])
    printed = snakemake(tmp_path, "results/imerg/erosive/r_factor_annual/1999.tif", "--dry-run", fails=True)
    assert "\nError: config, products.imerg.rasters: there are no rasters of 1999" in printed
    assert "Traceback" not in printed and 'File "' not in printed

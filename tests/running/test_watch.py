"""What a user sees of a run, on a terminal and without one."""

import contextlib
import os
import pty
import re
import select
import signal
import sys
import time
import traceback

import numpy as np
import pytest
import rasterio

from harness import snakemake
from rainfactor.running.ending import Failure, cause_of
from small_project import small_project
from whole_runs import RAINFACTOR, once_at_writing, run

MAP = "results/imerg/erosive/r_factor_mean.tif"
RECORDS = "results/gauges/records.npz"
HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


def on_a_terminal(project, *arguments, environment=os.environ, press_ctrl_c_if=lambda shown: False):
    """The exit status, and all that the terminal got."""
    command = [*RAINFACTOR, "run", *arguments, "-d", str(project), "--cores", "1"]
    process, terminal = pty.fork()
    if not process:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell has its background jobs ignore it
        os.execve(sys.executable, command, environment | {"TERM": "xterm", "COLUMNS": "100", "LINES": "40"})
    shown, is_pressed, deadline = b"", False, time.monotonic() + 600
    with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error
        while time.monotonic() < deadline:
            if select.select([terminal], [], [], 0.2)[0]:
                if not (more := os.read(terminal, 65536)):
                    break
                shown += more
            if not is_pressed and press_ctrl_c_if(without_codes(shown.decode(errors="ignore"))):
                is_pressed = os.write(terminal, b"\x03")
    os.close(terminal)
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]), shown.decode()


def without_codes(shown):
    return re.sub(r"\x1b\[[\d;?]*\w|\r", "", shown)


def ending_of(printed):
    """Less the line on the time taken."""
    return [line for line in printed.strip().rpartition("\n\n")[2].splitlines() if line.startswith("  ")]


def test_a_run_is_watched_stopped_with_ctrl_c_and_resumed_to_its_ending(tmp_path):
    project = tmp_path / "project"
    small_project(project, quarters=["2001_Q3"], erosivity={"min_year_share": 0.1})
    stalled = once_at_writing("study_area.tif", "print('stray', file=sys.stderr); time.sleep(600)", tmp_path / "fault")

    def is_stalled(shown):
        return (tmp_path / "fault/reached").exists() and re.search(
            r"Rasters .* [1-9]/\d+ +1 running(?s:.*) left", shown
        )

    status, shown = on_a_terminal(project, environment=stalled, press_ctrl_c_if=is_stalled)
    text = without_codes(shown)
    assert status == 1
    assert re.search(r"Report .* 0/\d+", text) and re.search(r"\d+ of \d+ jobs in .*, about .* left", text)
    assert re.search(r"Stopped with \d+ jobs to go. To resume, give the same command again", text.splitlines()[-1])
    assert not re.search("Traceback|stray|jobid|failed", text)
    assert shown.rindex(SHOW_CURSOR) > shown.rindex(HIDE_CURSOR)
    assert not list(project.rglob("*.partial"))
    decoded_ns = (project / "results/imerg/cubes/2001_Q3.tif").stat().st_mtime_ns

    printed = run(*RAINFACTOR, "run", "--cores", "2", cwd=project)
    assert (project / "results/imerg/cubes/2001_Q3.tif").stat().st_mtime_ns == decoded_ns
    assert len(printed.splitlines()) <= 60 and "\x1b" not in printed
    stages = re.findall(r"^([A-Z][a-z ]+): \d+ jobs? done", printed, re.MULTILINE)
    assert len(stages) == len(set(stages)) == int(re.search(r"in (\d+) stages", printed)[1])
    ending = ending_of(printed)
    assert "  Report: results/report.html" in ending
    assert [line for line in ending if "Map:" in line] == ["  Map: results/best/r_factor.tif"]
    assert re.search(r"  R: [\d,]+ .*30-minute basis.*\n  How sure: [\d,]+–[\d,]+ \(95\s% range", "\n".join(ending))
    assert printed.count("lie outside the study area") == 1

    plain = snakemake(project, "--forcerun", "write_report")
    assert "rule write_report:" in plain
    assert ending_of(plain.replace(f"{project}/", "")) == ending

    status, shown = on_a_terminal(project, MAP, "--force")
    text = without_codes(shown)
    assert status == 0 and re.search(r"Erosivity .* 1/1", text)
    assert "Report" not in text and text.count("lie outside the study area") == 1
    with rasterio.open(project / MAP) as raster:
        r_factor = raster.read(1)
    said = re.search(r"Mean R, imerg · erosive: ([\d,.]+) .* cells from ([\d,.]+) to ([\d,.]+)", text).groups()
    right = np.nanmean(r_factor), np.nanmin(r_factor), np.nanmax(r_factor)
    assert [float(number.replace(",", "")) for number in said] == pytest.approx(right, rel=0.01)


def test_a_failure_ends_with_its_cause_remedy_and_log(tmp_path):
    small_project(tmp_path, quarters=["2001_Q2", "2001_Q3"])
    raster = next((tmp_path / "data/rasters").glob("*Q3*"))
    raster.write_bytes(raster.read_bytes()[: raster.stat().st_size // 2])
    printed = run(*RAINFACTOR, "run", "results/imerg/cubes/2001_Q3.tif", cwd=tmp_path, fails=True)
    log = "logs/imerg/decode_quarter/2001_Q3.log"
    message = (tmp_path / log).read_text().partition(" ERROR ")[2].splitlines()[0]
    assert raster.name in message and printed.count(message) == 1
    assert f"The run failed in 1 job.\nError: {message}\n  Log: {log}\n" in printed
    assert len(printed.splitlines()) < 15


def test_a_killed_job_is_put_down_to_memory(tmp_path):
    small_project(tmp_path, quarters=["2001_Q3"])
    faulty = once_at_writing("records.npz", "os.kill(os.getpid(), signal.SIGKILL)", tmp_path / "fault")
    printed = run(*RAINFACTOR, "run", RECORDS, cwd=tmp_path, env=faulty, fails=True)
    assert "Error: read_gauges: the job was killed, most likely for lack of memory" in printed


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(28, "No space left on device"), "OSError: [Errno 28] No space left on device. Free some disk space"),
        (ValueError("shapes differ\n  a and b"), "ValueError: shapes differ. Run `rainfactor check`"),
    ],
)
def test_a_traceback_in_the_log_is_cut_to_its_exception_and_gets_a_remedy(tmp_path, error, cause):
    with pytest.raises(type(error)) as caught:
        raise error
    trace = "".join(traceback.format_exception(caught.value))
    (log := tmp_path / "job.log").write_text(
        f"2024-01-02 03:04:05,678 ERROR The job failed\n{trace}2024-01-02 03:04:06,000 INFO Took 1.0 s\n"
    )
    assert cause_of(Failure("decode", [str(log)], None), was_killed=False).startswith(f"decode: {cause}")


def test_verbose_gives_snakemakes_output_and_a_failure_that_a_retry_mends_is_not_in_the_ending(tmp_path):
    small_project(tmp_path, quarters=["2001_Q3"])
    faulty = once_at_writing("records.npz", "os._exit(1)", tmp_path / "fault")
    printed = run(*RAINFACTOR, "run", RECORDS, "--verbose", "--retries", "1", cwd=tmp_path, env=faulty)
    assert "Error in rule read_gauges:" in printed and "The run failed" not in printed
    assert re.search(rf"\nDone in .*\n  File: {RECORDS}\n$", printed)

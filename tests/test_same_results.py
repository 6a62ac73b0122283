"""One project on one core, on two, on SLURM, and killed on the way: the same bytes each time."""

import os
import shutil
import subprocess

import numpy as np
import pytest
import rasterio

from harness import SHARED, snakemake, snakemake_command
from small_project import small_project
from whole_runs import RAINFACTOR, digests, once_at_writing, run

STACK = "2001_Q3_qm.tif"
TARGETS = ["results/imerg/erosive/r_factor_mean.tif", "results/imerg/erosive/validation/metrics.csv"]
WITH_SLURM = SHARED / "tools/with-slurm"
WRITTEN_BYTES = 5000


def new_project(folder):
    small_project(folder / "мой проект", quarters=["2001_Q3"], points=True)
    return folder / "мой проект"


@pytest.fixture(scope="module")
def on_one_core(shared):
    project = shared("one_core", lambda folder: snakemake(new_project(folder), *TARGETS, cores=1)) / "мой проект"
    with rasterio.open(project / TARGETS[0]) as mean, rasterio.open(next(project.rglob("2001.tif"))) as year:
        assert mean.shape == (4, 5) and np.nanmin(year.read(1)) > 0
    return digests(project / "results")


def test_a_run_on_two_cores_killed_in_mid_write_resumes_to_the_results_of_one_core(tmp_path, on_one_core):
    project = new_project(tmp_path)
    kill_all = (
        "signal.signal(signal.SIGXFSZ, lambda *_: os.killpg(0, signal.SIGKILL)); "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({WRITTEN_BYTES}, {WRITTEN_BYTES}))"
    )
    environment = once_at_writing(STACK, kill_all, tmp_path / "fault")
    run(*snakemake_command(project, *TARGETS), env=environment, start_new_session=True, fails=True)

    stacks = project / "results/imerg/erosive/corrected"
    assert {path.name: path.stat().st_size for path in stacks.iterdir()} == {f".{STACK}.partial": WRITTEN_BYTES}
    assert list((project / ".snakemake/locks").iterdir())

    printed = snakemake(project, *TARGETS)
    assert "The last run was killed" in printed
    assert "decode_quarter" not in printed
    assert (stacks / STACK).stat().st_size > WRITTEN_BYTES
    assert digests(project / "results") == on_one_core


def why_slurm_cannot_run():
    if not WITH_SLURM.exists():
        return "the one-node cluster, ../shared/tools/with-slurm, is not here"
    if lacking := [name for name in ("slurmctld", "slurmd", "sbatch", "munged", "ip") if not shutil.which(name)]:
        return f"{', '.join(lacking)} not installed: apt-get install slurm-wlm munge iproute2"
    if os.geteuid():
        return "the one-node cluster needs root"
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        return "the one-node cluster needs private namespaces, which this machine does not allow"
    return None


def test_slurm_retries_with_more_resources_queues_no_quick_job_and_gives_the_same_results(tmp_path, request):
    if reason := why_slurm_cannot_run():
        pytest.skip(reason)
    project = new_project(tmp_path)
    command = [*RAINFACTOR, "run", *TARGETS, "--profile", "slurm", "--slurm-no-account"]
    command += ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
    then_list_jobs = '"$@" && squeue --noheader --states=all --sort=i --format="%k %T %m %l" > queue.txt'
    environment = once_at_writing("study_area.tif", "os._exit(1)", tmp_path / "fault")
    run(WITH_SLURM, "bash", "-c", then_list_jobs, "bash", *command, cwd=project, env=environment, timeout=900)

    jobs = [line.split() for line in (project / "queue.txt").read_text().splitlines()]
    queued = {comment.removeprefix("rule_").partition("_wildcards")[0] for comment, *_ in jobs}
    assert {"decode_quarter", "correct_quarter", "map_erosivity"} <= queued
    assert not {"fit_station", "read_points", "average_erosivity"} & queued
    attempts = [rest for comment, *rest in jobs if "find_study_area" in comment]
    assert attempts == [["FAILED", "500M", "15:00"], ["COMPLETED", "1000M", "30:00"]]
    assert digests(project / "results") == request.getfixturevalue("on_one_core")

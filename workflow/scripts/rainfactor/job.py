"""What every script does first: log to the rule's file, and show input errors without a traceback.

To run the job that makes a file in this process, as under a debugger, with its inputs built first:

    python -m pdb -m rainfactor.job results/imerg/erosive/model.npz [-d PROJECT and other options of Snakemake]
"""

import atexit
import contextlib
import ctypes
import gc
import logging
import os
import pickle
import re
import resource
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Any

from rainfactor.core.errors import InputError
from rainfactor.core.workflow_files import ROOT
from rainfactor.running.provenance import fingerprint_in_job

log = logging.getLogger("rainfactor")

DEBUG_VARIABLE = "RAINFACTOR_DEBUG_JOB"
M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3  # of glibc's malloc.h


def start_job() -> Any:
    """Return the script's `snakemake` object. All goes to its log; warnings and errors to the terminal too."""
    snakemake = sys.modules["__main__"].snakemake
    _hand_to_debugger(snakemake)
    to_file = logging.FileHandler(snakemake.log[0], mode="w", encoding="utf-8")
    to_file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    to_terminal = logging.StreamHandler()
    to_terminal.setLevel(logging.WARNING)
    to_terminal.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
    log.handlers = [to_file, to_terminal]
    log.setLevel(logging.INFO)
    log.propagate = False
    sys.excepthook = _log_failure
    atexit.register(_log_cost, time.monotonic())
    if snakemake.threads > 1:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)  # our threads take a tile each, and BLAS's own would only spin beside them
    fingerprint_in_job(snakemake)
    _keep_freed_memory()
    gc.freeze()  # spares the collector a walk through all that was imported
    atexit.register(gc.freeze)  # and, at exit, through what was imported since
    return snakemake


def _hand_to_debugger(snakemake: Any) -> None:
    """If `run_here` waits for this job, leave it the job's script, folder and `snakemake` object, and stop."""
    target, _, parcel = os.environ.get(DEBUG_VARIABLE, "").partition("\n")
    if target in snakemake.output:
        Path(parcel).write_bytes(pickle.dumps((sys.modules["__main__"].__file__, Path.cwd(), snakemake)))
        sys.exit(1)


def run_here(target: str, *options: str) -> None:
    """Have Snakemake prepare the job that makes `target`, and run its script in this process."""
    import runpy
    import subprocess
    import tempfile

    command = [sys.executable, "-m", "snakemake", target, "--force", "-s", str(ROOT / "Snakefile"), "-c", "1", *options]
    with tempfile.TemporaryDirectory() as folder:
        parcel = Path(folder, "job")
        asked = os.environ | {DEBUG_VARIABLE: f"{target}\n{parcel}"}
        printed = subprocess.run(command, env=asked, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True).stdout
        if not parcel.exists():
            sys.exit(f"{printed}\nThe job that makes {target} did not start.")
        script, project, snakemake = pickle.loads(parcel.read_bytes())
    os.chdir(project)
    try:
        runpy.run_path(script, {"snakemake": snakemake}, "__main__")
    finally:
        sys.excepthook = sys.__excepthook__


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        log.warning("%s", note)


def _keep_freed_memory() -> None:
    """glibc would give each tile's arrays back to the system, which has to clear them again for the next tile.

    That would add a third to a year's map. Other C libraries have no `mallopt`, and are left as they are.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, megabytes in (M_MMAP_THRESHOLD, 32), (M_TOP_PAD, 64), (M_TRIM_THRESHOLD, 128):
            mallopt(option, megabytes << 20)


def _log_failure(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, InputError):
        log.error("%s", error)
    elif isinstance(error, KeyboardInterrupt):
        log.info("Interrupted")
    else:
        log.error("The job failed", exc_info=(kind, error, trace))


def _log_cost(started: float) -> None:
    cpu = os.times()
    log.info("Took %.1f s, %.1f CPU s, peak %.0f MB", time.monotonic() - started, cpu.user + cpu.system, peak_mb())


def peak_mb() -> float:
    """This process's peak resident memory."""
    with contextlib.suppress(OSError, IndexError):  # on Linux, `ru_maxrss` starts at the peak of Snakemake itself
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


if __name__ == "__main__":
    run_here(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)

"""Removing the lock that a killed run left, where that run is certainly over.

Snakemake's lock files do not say whose they are. So each run lists its own in a record, on which it holds an flock
that the kernel releases however the run ends.
"""

import atexit
import contextlib
import fcntl
import json
import os
import subprocess
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

BY_HAND = "run once with --unlock, and then as before."


class RunLocks:
    """Make it while the Snakefile is read, which is before Snakemake locks the folder."""

    def __init__(self) -> None:
        self._folder = Path(".snakemake").absolute()
        self._records = self._folder / "rainfactor-runs"
        self._of_others = self._locks()

    def claim(self, on_cluster: bool) -> None:
        """Record the locks that have appeared since as this run's. Where flock is lacking, none is ever removed."""
        own = dict(self._locks().items() - self._of_others.items())
        path = self._records / f"{uuid.uuid4().hex}.json"
        with contextlib.suppress(OSError):
            self._records.mkdir(exist_ok=True)
            self._held = file = path.open("w")
            atexit.register(path.unlink, missing_ok=True)
            fcntl.flock(file, fcntl.LOCK_EX)
            json.dump({"host": os.uname().nodename, "on_cluster": on_cluster, "locks": own}, file)
            file.flush()

    def release_dead(self) -> Iterator[str]:
        """Yield a sentence on each run that has left locks."""
        for path in sorted(self._records.glob("*.json")):
            with contextlib.suppress(OSError, ValueError), path.open("r+") as file:
                record = json.load(file)
                left = dict(self._locks().items() & record["locks"].items())
                if left and (doubt := self._doubt(record, file)):
                    yield doubt
                    continue
                for name in left:
                    (self._folder / "locks" / name).unlink(missing_ok=True)
                path.unlink()
                if left:
                    yield "The last run was killed. Its lock is removed, and its unfinished jobs will be redone."

    def _doubt(self, record: dict[str, Any], file: IO[str]) -> str | None:
        """Why the run may not be over."""
        if record["host"] != os.uname().nodename:
            return f"A run on {record['host']} has locked this folder. If it and its jobs have ended, {BY_HAND}"
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return "Another run is at work in this folder. Do not unlock it."
        if record["on_cluster"]:
            return f"A killed run may still have jobs on the cluster. When `squeue --me` shows none, {BY_HAND}"
        try:
            orphans = self._running_jobs()
        except (OSError, subprocess.CalledProcessError):
            return f"A killed run has locked this folder. If none of its jobs is still running, {BY_HAND}"
        if orphans:
            return f"Jobs are still writing here (process {', '.join(orphans)}). Wait for them or end them, and rerun."
        return None

    def _running_jobs(self) -> list[str]:
        """Jobs outlive a Snakemake that is killed alone. Each runs a script of a random name from this folder."""
        names = {os.fsencode(path.name) for path in (self._folder / "scripts").glob("*.py")}
        listing = subprocess.run(["ps", "-A", "-ww", "-o", "pid=,args="], capture_output=True, check=True).stdout
        return [line.split()[0].decode() for line in listing.splitlines() if any(name in line for name in names)]

    def _locks(self) -> dict[str, int]:
        """Names are reused, so a lock is known by its time too."""
        return {path.name: path.stat().st_mtime_ns for path in (self._folder / "locks").glob("*.lock")}

"""Rebuilding the results of an earlier release, by the version that each of them names.

This replaces Snakemake's trigger `code`, which goes by the dates of the scripts. It would overlook every change in the
library, and would rebuild a whole archive after a mere reinstall.
"""

import json
import logging
import re
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from rainfactor import __version__
from rainfactor.core.errors import InputError
from rainfactor.core.wording import counted
from rainfactor.core.workflow_files import ROOT
from rainfactor.planning.inventory import Description, Inventory
from rainfactor.readers.sources import Source
from rainfactor.storage.arrays import HEADER
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about, read_json

# Results last until the first two numbers of the version change. A rule that a release leaves as it was is listed
# here, by its script, with the oldest version whose results still hold.
UNCHANGED_SINCE: dict[str, str] = {}
WHY = "Some inputs are now read differently, and `erosive`, whose R was about a quarter too low, now fits peaks to R."
CACHE = Path(".snakemake/rainfactor-versions.json")


def rebuild_outdated(workflow: Any, logger: logging.Logger) -> None:
    """Snakemake has no hook between building the DAG and using it, so the building is wrapped."""
    from snakemake.settings.enums import RerunTrigger

    build_dag, is_ours = workflow._build_dag, workflow.modifier.is_main_snakefile()

    def build_dag_with_outdated_jobs() -> None:
        follows_code = RerunTrigger.CODE in workflow.rerun_triggers
        if is_ours:  # as a module, the other workflow's rules need the trigger
            workflow.dag_settings.rerun_triggers = frozenset(workflow.rerun_triggers) - {RerunTrigger.CODE}
        build_dag()
        outdated = _outdated_jobs(workflow.dag.jobs)
        if not outdated:
            return
        found = (
            f"The results of {counted(len(outdated), 'job')} are from rainfactor {min(outdated.values(), key=_release)}"
        )
        if follows_code:
            logger.warning(f"{found}, and version {__version__} makes them again. {WHY}")
            workflow.dag.forcefiles.update(path for job in outdated for path in job.output)
            workflow.async_run(workflow.dag.update_needrun())
        else:
            logger.warning(f"{found} and may be wrong. They can be kept only because --rerun-triggers lacks `code`.")

    workflow._build_dag = build_dag_with_outdated_jobs


def is_outdated(version: str, script: str) -> bool:
    return _release(version) < _release(UNCHANGED_SINCE.get(script, __version__))


def version_in(source: Source) -> Description:
    """None for a figure or a page, which is rebuilt with its inputs, and for a damaged file, whose reader objects."""
    try:
        return {"version": _about(source.path).get("rainfactor_version")}
    except (InputError, OSError, ValueError, KeyError, BadZipFile):
        return {"version": None}


def _outdated_jobs(jobs: Any) -> dict[Any, str]:
    known, outdated = Inventory(cache=CACHE), {}
    for job in jobs:
        if job.rule.script and Path(str(job.rule.snakefile)).resolve().is_relative_to(ROOT / "rules"):
            present = (Source(str(path)) for path in job.output if Path(path).is_file())
            version = next(filter(None, (known.describe(source, version_in)["version"] for source in present)), None)
            if version and is_outdated(version, Path(job.rule.script).stem):
                outdated[job] = version
    known.save()
    return outdated


def _about(path: str) -> dict[str, Any]:
    match Path(path).suffix:
        case ".tif":
            return Raster(path).about
        case ".csv":
            return read_about(path)
        case ".json":
            return read_json(path)
        case ".npz":
            with ZipFile(path) as archive:
                return json.loads(archive.read(HEADER))
        case ".nc":
            import netCDF4  # slow to import

            with netCDF4.Dataset(path) as dataset:
                return dataset.__dict__
    return {}


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))

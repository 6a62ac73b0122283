"""SNAKEMAKE'S INTERNALS. This is the one module that changes how Snakemake works, beyond its public interface.

Snakemake goes by dates, and runs every job that descends from one that runs. Its plugins can change neither. The DAG
below goes by `provenance` instead, and drops a job whose inputs have been made again with the same content. That is
what makes a year's update cheap, and a copied project current. Other workflows' rules are left to Snakemake.

Where the internals differ, the run says so and goes by Snakemake's own triggers.
"""

import atexit
import inspect
import logging
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import snakemake.api
import snakemake.dag
import snakemake.jobs
import snakemake.workflow

from rainfactor import __version__
from rainfactor.core.wording import counted, some_of
from rainfactor.core.workflow_files import ROOT
from rainfactor.running.provenance import (
    ALTERED,
    CURRENT,
    INPUT_SET,
    OUTDATED,
    SETTINGS,
    UNWANTED,
    VERSION,
    CallsFor,
    Change,
    Provenance,
)

KEPT_JOB = "kept_job_id"  # an attribute of the log record of a job that need not run after all
DEFAULT_RATE_LIMIT = 100, 1  # jobs, seconds
FALLBACK = (
    "This Snakemake is not one that rainfactor knows, so results count as current by their dates. A corrected file "
    "with an older date then goes unnoticed. After any change use --forceall, or install snakemake==9.27.2."
)


def go_by_content(logger: logging.Logger, calls_for: CallsFor) -> None:
    """Call it while the Snakefile is read, which is before the DAG is made."""
    if _are_internals_known():
        setattr(snakemake.workflow, "DAG", _dag_by_content(logger, calls_for))  # noqa: B010
    else:
        logger.warning(FALLBACK)


def drop_default_rate_limit(scheduler: Any) -> None:
    """No run comes near it, yet it makes the scheduler look at all ready jobs once a second for each job that ends."""
    limit = getattr(scheduler, "job_rate_limiter", None)
    if (getattr(limit, "max_jobs", None), getattr(limit, "timespan", None)) == DEFAULT_RATE_LIMIT:
        scheduler.job_rate_limiter = None


def _are_internals_known() -> bool:
    dag, reason = getattr(snakemake.dag, "DAG", None), getattr(snakemake.jobs, "Reason", None)
    awaited = (getattr(dag, name, None) for name in ("init", "finish", "file2jobs"))
    return (
        hasattr(snakemake.workflow, "DAG")
        and all(map(inspect.iscoroutinefunction, awaited))
        and all(hasattr(dag, name) for name in ("reason", "ready_jobs", "register_running", "jobs", "jobid"))
        and all(name in dir(reason) for name in (*_BY_DATES, "updated_input", "forced", "finished", "get_names"))
    )


_BY_DATES = "code_changed", "params_changed", "input_changed", "no_metadata", "outdated_metadata"


def _dag_by_content(logger: logging.Logger, calls_for: CallsFor) -> type:
    class ReasonByContent(snakemake.jobs.Reason):
        """Deaf to what Snakemake finds from dates and from `.snakemake/`."""

        change: Change | None

        def clear(self) -> None:
            super().clear()
            self.change = None

        def get_names(self) -> Iterator[str]:
            yield from super().get_names()
            if self.change:
                yield "changed inputs, settings or version"

        def __bool__(self) -> bool:
            return super().__bool__() or bool(self.change and not self.finished)

        def __str__(self) -> str:
            return "; ".join(filter(None, [str(self.change or ""), super().__str__()]))

    for name in (*_BY_DATES, "updated_input"):
        empty = set if name == "updated_input" else bool
        setattr(ReasonByContent, name, property(lambda _, empty=empty: empty(), lambda *_: None))  # type: ignore[misc]

    class DagByContent(snakemake.dag.DAG):
        def __init__(self, workflow: Any, *arguments: Any, **options: Any) -> None:
            super().__init__(workflow, *arguments, **options)
            self.provenance, self.reasons, self.makers = Provenance(), dict[Any, Any](), dict[str, list[Any]]()
            asked = {trigger.name.lower() for trigger in workflow.rerun_triggers}
            self.ignored = {VERSION, SETTINGS, INPUT_SET} - asked
            atexit.register(self.provenance.save)

        async def file2jobs(self, targetfile: str, *arguments: Any, **options: Any) -> list[Any]:
            """Snakemake matches a file against the rules again for each job that reads it."""
            if targetfile in self.makers:
                return list(self.makers[targetfile])
            jobs = await super().file2jobs(targetfile, *arguments, **options)
            if all(map(_is_ours, jobs)):
                self.makers[targetfile] = list(jobs)
            return list(jobs)

        def reason(self, job: Any) -> Any:
            if not _is_ours(job):
                return super().reason(job)
            if job not in self.reasons:
                change = self.provenance.change_of(job, self.ignored)
                is_unrecorded = job.output[0] not in self.provenance.records
                self.reasons[job] = super().reason(job) if is_unrecorded and not change else ReasonByContent()
                if change:
                    self.reasons[job].change = change
            return self.reasons[job]

        async def init(self, *arguments: Any, **options: Any) -> None:
            await super().init(*arguments, **options)
            changes = {job: getattr(self.reason(job), "change", None) for job in filter(_is_ours, self.jobs)}
            self.announce(changes)
            if self.workflow.executor_plugin and not self.workflow.dryrun:
                found = {str(job.output[0]): OUTDATED if change else CURRENT for job, change in changes.items()}
                others = {record.name for record in self.provenance.records.values()} - found.keys()
                self.provenance.mark(found | {path: await self.standing_of(path) for path in sorted(others)})

        async def finish(self, job: Any, *arguments: Any, **options: Any) -> Any:
            for done in filter(_is_ours, job if job.is_group() else [job]):
                if not self.workflow.dryrun:
                    self.provenance.record(done, has_run=not self.workflow.touch)
            waiting = set(self.ready_jobs)
            has_new_jobs = await super().finish(job, *arguments, **options)
            while not self.workflow.dryrun and (ready := set(self.ready_jobs) - waiting):
                waiting |= ready
                for kept in filter(self.is_unchanged, ready):
                    self.provenance.mark({str(kept.output[0]): CURRENT})
                    self.register_running({kept})
                    await super().finish(kept, *arguments, **options)
                    self.workflow.scheduler.finished_jobs += 1
                    said = f"Kept {some_of(kept.output)}: its inputs have come out as before."
                    logger.info(said, extra={KEPT_JOB: self.jobid(kept)})
            return has_new_jobs

        def is_unchanged(self, job: Any) -> bool:
            return (
                not job.is_group()
                and _is_ours(job)
                and isinstance(reason := self.reason(job), ReasonByContent)
                and not (reason.forced or reason.software_stack_changed)
                and not self.is_asked_for_again(job)
                and all(Path(path).exists() for path in job.output)
                and job.output[0] in self.provenance.records
                and not self.provenance.change_of(job, self.ignored)
            )

        def is_asked_for_again(self, job: Any) -> bool:
            """Snakemake does not note this for a job that descends from another that runs."""
            return job.rule in self.forcerules or not self.forcefiles.isdisjoint(job.output)

        async def standing_of(self, path: str) -> str:
            """Of a result that this run does not need. It is outdated if asking for it would fail, or make it anew."""
            try:
                if all(self.provenance.change_of(job, self.ignored) for job in await self.file2jobs(path)):
                    return OUTDATED
            except Exception:  # Snakemake wraps an input function's error in one of several kinds
                return OUTDATED
            return CURRENT if calls_for(self.provenance.records[path].wildcards) else UNWANTED

        def announce(self, changes: dict[Any, Change | None]) -> None:
            if altered := [name for one in changes.values() if one and one.kind == ALTERED for name in one.names]:
                logger.warning(f"These results were altered or damaged, and are made again: {some_of(altered)}.")
            if VERSION in self.ignored:
                changes = {job: self.provenance.change_of(job) for job in changes}
            if older := sum(change.kind == VERSION for change in changes.values() if change):
                found = f"The results of {counted(older, 'job')} are from another release, or of unknown origin"
                if VERSION in self.ignored:
                    logger.warning(f"{found}, and may be wrong. They are kept because --rerun-triggers lacks `code`.")
                else:
                    logger.warning(f"{found}. rainfactor {__version__} makes them again, and figures may move.")

    return DagByContent


def _is_ours(job: Any) -> bool:
    return bool(job.output) and _is_our_file(str(job.rule.snakefile))


@cache
def _is_our_file(snakefile: str) -> bool:
    return Path(snakefile).resolve().is_relative_to(ROOT / "rules")

"""What a run says last: what it made, or why it failed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rich.text import Text

from rainfactor import paths
from rainfactor.core.wording import counted, some_of, time_text
from rainfactor.running.outcome import Outcome, logged, outcome_in_report, outcome_without_report
from rainfactor.running.progress import stage_of
from rainfactor.storage.geotiff import Raster

MOST_CAUSES = 5
# The wildcards that say what a job's warning is about.
SUBJECTS = ("product", "method", "event", "network")
RESUME = "give the same command again. Finished jobs are kept."
# Snakemake's words for a script that failed, and for the run that then ends.
SAYS_ONLY_THAT_A_JOB_FAILED = re.compile("CalledProcessError|Exiting because a job|At least one job did not")
KILLED = re.compile(r"SIGKILL|exit status 137")

Line = tuple[str, str]


class Failure(NamedTuple):
    """`message` is the cluster's word on the job."""

    rule: str
    logs: list[str]
    message: str | None


class Ending:
    def __init__(self, workflow: Any) -> None:
        self._workflow, self._dag = workflow, workflow.dag

    def text(
        self, failures: Mapping[int, Failure], errors: Sequence[str], is_stopped: bool, seconds: float | None
    ) -> Text:
        """`failures` include those that a retry has mended. `seconds` is None where there was nothing to do."""
        unfinished = {self._dag.jobid(job) for job in self._dag.needrun_jobs()}
        lines: Iterable[Line]
        if not unfinished:
            lines = self._made(seconds)
        elif is_stopped:
            lines = [(f"Stopped with {counted(len(unfinished), 'job')} to go. To resume, {RESUME}", "bold yellow")]
        else:
            lines = self._failed([failures[job] for job in failures if job in unfinished], errors)
        return Text("\n").join([Text(), *(Text(line, style) for line, style in lines)])

    def logs_of(self, failure: Failure) -> str:
        return ", ".join(map(self._shown, failure.logs)) or "not kept"

    def _made(self, seconds: float | None) -> Iterator[Line]:
        jobs = list(self._dag.jobs)
        outputs = [str(path) for job in jobs for path in job.output if Path(path).exists()]  # not so after --touch
        asked = sorted(path for path in map(str, self._dag.targetfiles) if Path(path).exists())
        means = _matching(paths.erosivity.MEAN, outputs)
        maps = sorted(means + _matching(paths.erosivity.MEAN_30MIN, outputs))
        if paths.best.MAP in outputs and not Raster(paths.best.MAP).about["is_empty"]:
            maps = [paths.best.MAP]  # the others are its evidence
        has_page = paths.report.PAGE in outputs
        if not (asked or has_page):  # a rule was named
            asked = [str(path) for job in self._dag.targetjobs for path in job.output or job.input]
        found = self._outcome(jobs, outputs, means)
        if found.warnings:
            yield "Warnings", "bold yellow"
            yield from ((f"  - {warning}", "") for warning in found.warnings)
        if seconds is None:
            yield "Nothing to be done: all requested files are up to date.", "bold green"
        else:
            yield f"Done in {time_text(seconds)}.", "bold green"
        yield from ((f"  {headline}", "") for headline in found.headlines)
        if has_page:
            yield f"  Report: {self._shown(paths.report.PAGE)}", ""
        yield from ((f"  Map: {self._shown(path)}", "") for path in maps)
        if paths.best.DEPOSIT in outputs and maps == [paths.best.MAP]:
            rusle, paper = (self._shown(str(Path(path).parent)) for path in (paths.best.RUSLE_R, paths.best.DEPOSIT))
            yield f"  For RUSLE: {rusle}; for a paper: {paper}", ""
        if others := [self._shown(path) for path in asked if path not in (*maps, paths.report.PAGE)]:
            yield f"  {'Files' if len(others) > 1 else 'File'}: {some_of(others)}", ""

    def _outcome(self, jobs: Sequence[Any], outputs: Sequence[str], maps: Sequence[str]) -> Outcome:
        if paths.report.SUMMARY in outputs:
            return outcome_in_report(paths.report.SUMMARY)
        logs_by_subject: dict[str, list[str]] = defaultdict(list)
        for job in sorted(jobs, key=lambda job: list(job.log)):
            subject = [job.wildcards_dict[name] for name in SUBJECTS if name in job.wildcards_dict]
            logs_by_subject[" · ".join(subject) or stage_of(job).lower()] += map(str, job.log)
        return outcome_without_report(outputs, maps, logs_by_subject)

    def _failed(self, failures: Sequence[Failure], errors: Sequence[str]) -> Iterator[Line]:
        was_killed = any(map(KILLED.search, errors))
        by_cause = defaultdict(list)
        for failure in failures:
            by_cause[cause_of(failure, was_killed)].append(failure)
        yield f"The run failed in {counted(len(failures), 'job')}." if failures else "The run failed.", "bold red"
        for cause, alike in list(by_cause.items())[:MOST_CAUSES]:
            yield f"Error: {cause}", "red"
            more = f", and {counted(len(alike) - 1, 'more job')} with the same error" if len(alike) > 1 else ""
            yield f"  Log: {self.logs_of(alike[0])}{more}", ""
        if len(by_cause) > MOST_CAUSES:
            yield f"The complete log has {counted(len(by_cause) - MOST_CAUSES, 'more error')}.", "red"
        others = dict.fromkeys(error.strip() for error in errors if not SAYS_ONLY_THAT_A_JOB_FAILED.search(error))
        yield from ((error, "red") for error in list(others)[:MOST_CAUSES])
        for log in self._workflow.logger_manager.get_logfile()[-1:]:
            yield f"Complete log: {self._shown(log)}", ""
        yield f"When the cause is mended, {RESUME}", ""

    def _shown(self, path: str) -> str:
        """As the user can open it from where the command was given."""
        whole, start = Path(path).absolute(), Path(self._workflow.workdir_init)
        return str(whole.relative_to(start) if whole.is_relative_to(start) else whole)


def cause_of(failure: Failure, was_killed: bool) -> str:
    for message in (message for log in failure.logs for message in logged(log, "ERROR")):
        if "Traceback (most recent call last)" not in message:
            return message
        return f"{failure.rule}: {_exception_in(message)}. {_remedy_for(message)}"
    if failure.message:
        return f"{failure.rule}: {failure.message} If it lacked memory or time, raise them with --set-resources."
    if was_killed:
        return f"{failure.rule}: the job was killed, most likely for lack of memory. Use fewer --cores."
    return f"{failure.rule}: the job ended without a message. Python's own may be above or in the complete log."


def _exception_in(traceback: str) -> str:
    """The first line after the last frame."""
    after = traceback.rpartition('\n  File "')[2].splitlines()[1:]
    return next((line for line in after if not line.startswith(" ")), traceback.splitlines()[-1]).rstrip(".")


def _remedy_for(traceback: str) -> str:
    if re.search("No space left on device|Disk quota exceeded", traceback):
        return "Free some disk space. `rainfactor check` estimates how much the run needs."
    if "MemoryError" in traceback:
        return "Use fewer --cores, or a machine with more memory."
    if "PermissionError" in traceback:
        return "Correct the permissions of that file or folder."
    return "Run `rainfactor check`. If the inputs are sound, this is a fault of rainfactor: report it with the log."


def _matching(pattern: str, found: Iterable[str]) -> list[str]:
    return sorted(path for path in found if Path(path).match(re.sub(r"\{\w+\}", "*", pattern)))

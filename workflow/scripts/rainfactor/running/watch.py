"""A handler on Snakemake's logger, which follows its events, feeds the display and prints the ending."""

import logging
import os
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from rich.console import Console
from snakemake.shell import shell
from snakemake_interface_logger_plugins.common import LogEvent

from rainfactor.core.errors import InputError
from rainfactor.running.ending import Ending, Failure
from rainfactor.running.internals import KEPT_JOB
from rainfactor.running.progress import Bars, Lines, Progress, task_of
from rainfactor.running.startup import DISPLAY_VARIABLE

# Only for looks: were it worded differently, it would show above the display.
IDLE_REMARK = "Assuming unrestricted shared filesystem"
MOST_FAILURES_ANNOUNCED = 5


def watch_run(workflow: Any, logger: logging.Logger) -> None:
    """Dry runs, `--quiet all` and other logger plugins are left alone. Options on Snakemake's output bring it back."""
    settings, wants_display = workflow.output_settings, bool(os.environ.pop(DISPLAY_VARIABLE, ""))
    own = next((handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"), None)
    if (
        not isinstance(own, logging.StreamHandler)
        or settings.dryrun
        or "ALL" in {kind.name for kind in settings.quiet or ()}
    ):
        return
    details = settings.verbose, settings.quiet, settings.printshellcmds, settings.debug_dag, settings.show_failed_logs
    console = Console(
        file=own.stream,
        force_terminal=own.stream.isatty(),
        no_color=settings.nocolor or None,
        soft_wrap=True,
        markup=False,
        emoji=False,
        highlight=False,
    )
    watch = _Watch(workflow, console, wants_display and not any(details))
    own.addFilter(watch.leaves_to_snakemake)
    logger.addHandler(watch)


class _Watch(logging.Handler):
    """It wakes when Snakemake begins to execute, so that `--dag`, `--unlock` and the like are not touched."""

    def __init__(self, workflow: Any, console: Console, has_display: bool) -> None:
        super().__init__(logging.INFO)
        self._workflow, self._console, self._has_display = workflow, console, has_display
        self._display: Bars | Lines | None = None
        self._progress: Progress | None = None
        self._ending: Ending | None = None
        self._failures: dict[int, Failure] = {}
        self._errors: list[str] = []
        self._has_started = self._is_stopped = False

    def leaves_to_snakemake(self, record: logging.LogRecord) -> bool:
        """A filter for Snakemake's own handler."""
        is_executing = self._display or getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED
        return not (self._has_display and (is_executing or str(record.msg).startswith(IDLE_REMARK)))

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._follow(getattr(record, "event", None), str(record.msg), record)
        except Exception:  # a fault of the display must not end a run
            self.handleError(record)

    def close(self) -> None:
        """Snakemake closes its handlers last of all, however the run ends, and would hide an exception."""
        display, ending, self._display, self._ending = self._display, self._ending, None, None
        try:
            if display:
                display.close()
            if self._has_started and not self._progress and self._workflow.scheduler and not len(self._workflow.dag):
                self._has_started, ending = False, Ending(self._workflow)  # there was nothing to do
            if ending:
                seconds = self._progress.seconds_gone() if self._progress else None
                self._console.print(ending.text(self._failures, self._errors, self._is_stopped, seconds))
        except InputError as error:
            self._console.print(f"Error: {error}", style="red")
        except Exception:
            sys.excepthook(*sys.exc_info())
        super().close()

    def _follow(self, event: LogEvent | None, message: str, record: Any) -> None:
        self._has_started |= event == LogEvent.WORKFLOW_STARTED
        if event == LogEvent.WORKFLOW_STARTED and self._has_display:
            is_live = self._console.is_terminal and not self._console.is_dumb_terminal
            self._display = Bars(self._console) if is_live else Lines(self._console)
        elif event == LogEvent.RUN_INFO and not self._progress:
            self._begin()
        elif self._progress and hasattr(record, KEPT_JOB):
            self._advance(self._progress.keep(getattr(record, KEPT_JOB)))
        elif self._progress and event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self._follow_job(self._progress, event, record)
        elif self._progress and record.levelno >= logging.ERROR:
            self._errors.append(message)
        elif record.levelno >= logging.WARNING:
            self._show(message, "red" if record.levelno >= logging.ERROR else "yellow")
        elif self._display and not event:
            self._display.prepare(message)

    def _begin(self) -> None:
        workflow, dag = self._workflow, self._workflow.dag
        if workflow.dryrun:
            return
        order = {rule: place for place, rule in enumerate(workflow.rules)}
        jobs = sorted((job for job in dag.needrun_jobs() if job.output), key=lambda job: order[job.rule])
        self._progress = Progress({dag.jobid(job): task_of(job) for job in jobs})
        self._ending = Ending(workflow)
        for number in signal.SIGINT, signal.SIGTERM:
            if callable(handler := signal.getsignal(number)) and threading.current_thread() is threading.main_thread():
                signal.signal(number, partial(self._stop, handler))
        if self._display:
            for log in workflow.logger_manager.get_logfile()[-1:]:
                # What jobs say would tear the display, so it joins Snakemake's own log.
                prefix = f"set -eu; exec 2>>{shlex.quote(log)}; "
                shell.prefix(prefix.replace("{", "{{").replace("}", "}}"))
            self._display.begin(self._progress)

    def _stop(self, handler: Callable[..., Any], *arguments: Any) -> None:
        """Note Ctrl-C or a cluster's warning, and leave the rest to Snakemake's own `handler`."""
        self._is_stopped = True
        self._show("Stopping. This waits for the running jobs to end.", "yellow")
        handler(*arguments)

    def _follow_job(self, progress: Progress, event: LogEvent, record: Any) -> None:
        if event == LogEvent.JOB_INFO:
            progress.start(record.jobid)
        elif event == LogEvent.JOB_FINISHED:
            self._advance(progress.finish(record.job_id))
        else:
            progress.fail(record.jobid)
            failure = Failure(record.rule_name, list(record.log), record.rule_msg)
            self._failures[record.jobid] = failure
            if len(self._failures) <= MOST_FAILURES_ANNOUNCED and self._ending and not self._is_stopped:
                self._show(f"A job of {failure.rule} has failed. Its log is {self._ending.logs_of(failure)}", "red")

    def _advance(self, finished_stage: str | None) -> None:
        if self._display:
            self._display.advance(finished_stage)

    def _show(self, line: str, style: str) -> None:
        """Without a display, Snakemake has said it."""
        if self._display:
            self._console.print(line, style=style)

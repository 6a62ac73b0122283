"""How far a run is in each stage, and its display: live bars on a terminal, and elsewhere a line for each stage."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from rainfactor.core.wording import counted, time_text

LONGEST_SILENCE_SECONDS = 600


class Task(NamedTuple):
    """A job. `minutes` is the run time that it declares, which tells only how it compares with other jobs."""

    stage: str
    rule: str
    minutes: float


def task_of(job: Any) -> Task:
    minutes = job.resources.get("runtime")
    return Task(stage_of(job), job.rule.name, minutes if isinstance(minutes, int) and minutes > 0 else 1)


def stage_of(job: Any) -> str:
    """The name of the file that holds its rule."""
    return Path(str(job.rule.snakefile)).stem.replace("_", " ").capitalize()


class Progress:
    """Stages keep the order of `tasks`, whose keys are the jobs' ids. Other ids are ignored."""

    def __init__(self, tasks: Mapping[int, Task], clock: Callable[[], float] = time.monotonic) -> None:
        self._tasks, self._clock, self._began = tasks, clock, clock()
        self.total = Counter(task.stage for task in tasks.values())
        self.done = Counter(dict.fromkeys(self.total, 0))
        self._running_since: dict[int, float] = {}
        self._finished: set[int] = set()
        self._took_seconds: dict[str, float] = defaultdict(float)
        self._declared_minutes: dict[str, float] = defaultdict(float)

    def start(self, job: int) -> None:
        if job in self._tasks:
            self._running_since[job] = self._clock()

    def fail(self, job: int) -> None:
        self._running_since.pop(job, None)

    def finish(self, job: int) -> str | None:
        """Return the stage, if this was its last job."""
        if job not in self._running_since:
            return None
        task = self._tasks[job]
        self._took_seconds[task.rule] += self._clock() - self._running_since.pop(job)
        self._declared_minutes[task.rule] += task.minutes
        return self.keep(job)

    def keep(self, job: int) -> str | None:
        """As `finish`, for a job that turns out to have nothing to do, and so tells nothing of the pace."""
        task = self._tasks[job]
        self._finished.add(job)
        self.done[task.stage] += 1
        return task.stage if self.done[task.stage] == self.total[task.stage] else None

    def running(self) -> Counter[str]:
        return Counter(self._tasks[job].stage for job in list(self._running_since))

    def seconds_gone(self) -> float:
        return self._clock() - self._began

    def seconds_left(self) -> float | None:
        """A job is expected to keep the pace of its rule's finished jobs, or else of all finished jobs."""
        took, declared = dict(self._took_seconds), dict(self._declared_minutes)
        if not declared or not sum(took.values()):
            return None
        usual_pace = sum(took.values()) / sum(declared.values())
        pace = {rule: took[rule] / minutes for rule, minutes in declared.items() if rule in took}
        spent = {job: self._clock() - since for job, since in dict(self._running_since).items()}
        left = [
            max(task.minutes * pace.get(task.rule, usual_pace) - spent.get(job, 0), 0)
            for job, task in self._tasks.items()
            if job not in self._finished
        ]
        jobs_at_once = (sum(took.values()) + sum(spent.values())) / self.seconds_gone()
        return max([sum(left) / jobs_at_once, *left])


class Lines:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._said_at_seconds = 0.0

    def prepare(self, step: str) -> None:
        """Snakemake names each step that it takes before the first job."""

    def begin(self, progress: Progress) -> None:
        self._progress = progress
        self._say(f"Running {counted(progress.total.total(), 'job')} in {counted(len(progress.total), 'stage')}.")

    def advance(self, finished_stage: str | None) -> None:
        if finished_stage:
            jobs = counted(self._progress.total[finished_stage], "job")
            self._say(f"{finished_stage}: {jobs} done. In all {_standing(self._progress)}.")
        elif self._progress.seconds_gone() - self._said_at_seconds > LONGEST_SILENCE_SECONDS:
            self._say(f"In all {_standing(self._progress)}.")

    def close(self) -> None:
        """Nothing is left to clear away."""

    def _say(self, line: str) -> None:
        self._console.print(line)
        self._said_at_seconds = self._progress.seconds_gone()


class Bars:
    """The same methods as `Lines`. What is printed on the console meanwhile appears above the bars."""

    def __init__(self, console: Console) -> None:
        self._progress: Progress | None = None
        self._spinner = Spinner("line")
        self._live = Live(console=console, get_renderable=self._picture, refresh_per_second=2)
        self._live.start()

    def prepare(self, step: str) -> None:
        self._spinner.update(text=Text(step))

    def begin(self, progress: Progress) -> None:
        self._progress = progress
        self._live.refresh()

    def advance(self, finished_stage: str | None) -> None:
        """The next refresh shows it."""

    def close(self) -> None:
        self._live.transient = self._progress is None
        self._live.stop()

    def _picture(self) -> RenderableType:
        progress = self._progress
        if not progress:
            return self._spinner
        going_on = self._live.is_started
        table, running = Table.grid(padding=(0, 2)), progress.running()
        for justify in "left", "left", "right", "left":
            table.add_column(justify=justify, no_wrap=True)
        for stage, total in progress.total.items():
            done, at_work = progress.done[stage], f"{running[stage]} running" if running[stage] and going_on else ""
            table.add_row(stage, ProgressBar(total, done, width=30), f"{done:,}/{total:,}", at_work)
        return Group(table, Text(_standing(progress))) if going_on else table


def _standing(progress: Progress) -> str:
    done, total, left = progress.done.total(), progress.total.total(), progress.seconds_left()
    outlook = f", about {time_text(left)} left" if left is not None and done < total else ""
    return f"{done:,} of {counted(total, 'job')} in {time_text(progress.seconds_gone())}{outlook}"

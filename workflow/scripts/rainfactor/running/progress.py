"""How far a run is in each stage, and the time that it has left."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple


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

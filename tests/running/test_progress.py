import io

import pytest
from rich.console import Console

from rainfactor.core.wording import time_text
from rainfactor.running.progress import Lines, Progress, Task


class Clock:
    seconds = 0.0

    def __call__(self):
        return self.seconds


def run_together(progress, clock, jobs, seconds):
    for job in jobs:
        progress.start(job)
    clock.seconds += seconds
    return [progress.finish(job) for job in jobs]


def test_the_time_left_follows_each_rules_pace_and_the_jobs_that_run_at_once():
    tasks = [*[Task("Rasters", "decode", 10)] * 4, *[Task("Gauges", "read", 10)] * 4, *[Task("Report", "plot", 20)] * 2]
    progress = Progress(dict(enumerate(tasks)), clock := Clock())
    assert progress.seconds_left() is None
    run_together(progress, clock, [0, 1], 100)
    run_together(progress, clock, [4, 5], 20)
    # Two more of each, and two plots at twice the mean of 60 s, on two cores.
    assert progress.seconds_left() == pytest.approx(100 + 20 + 120)
    assert run_together(progress, clock, [2, 3], 100) == [None, "Rasters"]


def test_one_long_job_is_not_shared_among_cores():
    progress = Progress({0: Task("A", "a", 1), 1: Task("A", "a", 1), 2: Task("A", "a", 10)}, clock := Clock())
    run_together(progress, clock, [0, 1], 6)
    progress.start(2)
    clock.seconds += 10
    assert progress.seconds_left() == pytest.approx(50)


def test_without_a_terminal_a_long_stage_gives_a_sign_of_life_every_ten_minutes():
    progress = Progress(dict.fromkeys(range(30), Task("Rasters", "decode", 5)), clock := Clock())
    lines = Lines(Console(file=(printed := io.StringIO()), soft_wrap=True))
    lines.begin(progress)
    for job in range(30):
        lines.advance(*run_together(progress, clock, [job], 60))
    assert printed.getvalue().splitlines() == [
        "Running 30 jobs in 1 stage.",
        "In all 11 of 30 jobs in 11 min, about 19 min left.",
        "In all 22 of 30 jobs in 22 min, about 8 min left.",
        "Rasters: 30 jobs done. In all 30 of 30 jobs in 30 min.",
    ]


def test_times_are_rounded_without_a_sixtieth_minute():
    assert [time_text(seconds) for seconds in (0.2, 59.6, 3595, 7500)] == ["1 s", "1 min", "1 h 00 min", "2 h 05 min"]

"""A run's progress: live bars on a terminal, and elsewhere a line for each stage."""

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from rainfactor.core.wording import counted, time_text
from rainfactor.running.progress import Progress

LONGEST_SILENCE_SECONDS = 600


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

"""What a check has found so far."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rainfactor.core.errors import InputError
from rainfactor.core.wording import counted
from rainfactor.readers.sources import Source


class Findings:
    """`errors` would stop a run, and `warnings` would not. What is understood is shown at once, as a sign of life."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def heading(self, title: str) -> None:
        self._show(title)

    def say(self, *lines: str) -> None:
        for line in lines:
            self._show(f"  {line}")

    def fail(self, *problems: object) -> None:
        self.errors += [problem for problem in dict.fromkeys(map(str, problems)) if problem not in self.errors]

    def warn(self, key: str, *notes: str) -> None:
        self.warnings += [f"{key}: {note}" for note in notes]

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Bad input ends the block, not the check."""
        try:
            yield
        except InputError as error:
            self.fail(error)
        except OSError as error:
            self.fail(InputError(error.filename or "a file", str(error.strerror or error), "Make it readable."))

    def yet_to_be_made(self, sources: Sequence[Source]) -> bool:
        """Only the files that a rule makes are found without existing."""
        if planned := sum(not Path(source.path).exists() for source in sources):
            self.say(f"{counted(planned, 'file')} will be made by the workflow")
        return bool(planned)

    def summary(self) -> str:
        warnings = list(dict.fromkeys(self.warnings))
        lists = {"Warnings, which do not stop a run": warnings, "Errors, which stop a run": self.errors}
        parts = ["\n".join([title, *map(_item, items)]) for title, items in lists.items() if items]
        counts = f"{counted(len(self.errors), 'error')}, {counted(len(warnings), 'warning')}."
        return "\n" + "\n\n".join([*parts, counts])


def _item(text: str) -> str:
    return "  - " + textwrap.indent(text, "  ").lstrip()

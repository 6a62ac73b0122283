"""The one error that users are meant to read."""


class InputError(Exception):
    """Bad input or settings. The message says where, what, and how to mend it."""

    def __init__(self, where: object, problem: str, remedy: str) -> None:
        super().__init__(str(where), problem, remedy)
        self.where, self.problem, self.remedy = str(where), problem, remedy

    def __str__(self) -> str:
        stop = "" if self.problem.endswith((".", "?")) else "."
        return f"{self.where}: {self.problem}{stop} {self.remedy}"

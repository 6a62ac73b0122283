"""The SHA-256 of files. A change of size or date is the reason to read a file, and its content decides."""

import contextlib
import fcntl
import hashlib
import json
import os
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# Only a cache: without it, every file is read once more.
CACHE = Path(".snakemake/rainfactor-fingerprints")
LARGE_BYTES = 2**25

State = list[int]


def state_of(path: str | Path) -> State:
    """The inode's date tells of a change even where `cp -p` or `unzip` has kept the file's own date and size."""
    status = os.stat(path)  # noqa: PTH116
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, stat.S_ISDIR(status.st_mode)]


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


class Fingerprints:
    """Paths start at `project`. A file is looked at once in a run, and again when a job has written it."""

    def __init__(self, project: Path) -> None:
        self._project, self._cache = project.absolute(), project.absolute() / CACHE
        self._known: dict[str, tuple[State, str]] = {}
        self._seen: dict[str, str | None] = {}
        self._has_news = False

    def load(self) -> "Fingerprints":
        self._known = read_cache(self._cache / "known.json")
        return self

    def save(self) -> None:
        if self._has_news:
            write_cache(self._cache / "known.json", self._known)
            self._has_news = False

    def __getitem__(self, path: str) -> str | None:
        """None for a file that is not there."""
        if path not in self._seen:
            try:
                self._seen[path] = self._look_at(path)
            except (FileNotFoundError, NotADirectoryError):
                self._seen[path] = None
        return self._seen[path]

    def __contains__(self, path: str) -> bool:
        return path in self._known

    def hand_over(self, job: str) -> None:
        """A job reads and writes its files anyway, so it fingerprints them for the run, on its own core or node."""
        write_cache(self._cache / f"{digest_of(job)}.job", self._known)

    def take_over(self, job: str, written: Iterable[str]) -> None:
        """Inputs count as the job found them. Its outputs have been touched since, by Snakemake."""
        handed = read_cache(self._cache / f"{digest_of(job)}.job")
        self.discard(job)
        self._known |= handed
        self._seen |= {path: digest for path, (_, digest) in handed.items()}
        for path in written:
            self._seen.pop(path, None)
            with contextlib.suppress(KeyError, OSError):
                (state, digest), now = handed[path], state_of(self._project / path)
                if state[0] == now[0]:
                    self._known[path] = now, digest
        self._has_news = True

    def discard(self, job: str) -> None:
        with contextlib.suppress(OSError):
            (self._cache / f"{digest_of(job)}.job").unlink()

    def _look_at(self, path: str) -> str:
        whole = os.path.join(self._project, path)  # noqa: PTH118
        state = size, *_, is_folder = state_of(whole)
        if is_folder:
            names = sorted(name for name in os.listdir(whole) if not name.startswith("."))  # noqa: PTH208
            return digest_of(repr([(name, self._look_at(f"{path}/{name}")) for name in names]))
        if path not in self._known or self._known[path][0] != state:
            self._known[path] = state, self._hash_once(path, state) if size >= LARGE_BYTES else _hash(Path(whole))
            self._has_news = True
        return self._known[path][1]

    def _hash_once(self, path: str, state: State) -> str:
        """A hundred jobs may read one archive. The first hashes it, and the others wait for its answer."""
        try:
            self._cache.mkdir(parents=True, exist_ok=True)
            memo = (self._cache / f"{digest_of(path)}.file").open("a+")
        except OSError:
            return _hash(self._project / path)
        with memo:
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(memo, fcntl.LOCK_EX)
            memo.seek(0)
            with contextlib.suppress(ValueError):
                then, digest = json.load(memo)
                if then == state:
                    return str(digest)
            digest = _hash(self._project / path)
            memo.truncate(0)
            memo.write(json.dumps([state, digest]))
            return digest


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_cache(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def write_cache(path: Path, content: dict[str, Any]) -> None:
    """Two runs may write at once, and a project may be read-only."""
    partial = path.with_suffix(f".{os.uname().nodename}.{os.getpid()}")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(json.dumps(content))
        partial.replace(path)

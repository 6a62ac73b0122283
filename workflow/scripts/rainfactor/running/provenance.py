"""What each result was made from: the fingerprints of its inputs, its settings, and the version.

`results/provenance.jsonl` holds a `Record` for each job. It names no date, so it survives a copy. It covers every rule,
from the rule's own `input`, `params` and `output`. Two params have a meaning here:

- `unlisted` names further input files, a line for each, where they are too many for Snakemake.
- `sidecars` is the rule's own fingerprint of the files beside its rasters, which then do not count byte by byte.
"""

import atexit
import contextlib
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rainfactor import __version__, paths
from rainfactor.core.wording import some_of
from rainfactor.core.workflow_files import ROOT
from rainfactor.readers.sources import Source
from rainfactor.storage.fingerprints import Fingerprints, digest_of
from rainfactor.storage.formats import write_text

RESULTS, UNLISTED = "results/", "(unlisted)"
DIGEST_LENGTH = 20
BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".cpg", ".DBF", ".PRJ", ".CPG")
# The kinds of change. The first three are named as Snakemake's --rerun-triggers.
VERSION, SETTINGS, INPUT_SET, CONTENT, ALTERED = "code", "params", "input", "content", "altered"
# An unwanted result still holds, but the config no longer asks for it.
CURRENT, OUTDATED, UNWANTED = "current", "outdated", "unwanted"

CallsFor = Callable[[Mapping[str, str]], bool]


@dataclass(frozen=True)
class Record:
    """Fingerprints by path, or by a param's name. `standing` is what the last run found."""

    outputs: dict[str, str | None]
    inputs: dict[str, str | None]
    settings: dict[str, str]
    wildcards: dict[str, str]
    rainfactor_version: str
    standing: str = CURRENT

    @property
    def name(self) -> str:
        return next(iter(self.outputs))


class Change(NamedTuple):
    """Why a result no longer holds. `names` are the files, the params or the version."""

    kind: str
    names: list[str]

    def __str__(self) -> str:
        return {
            VERSION: "Made by rainfactor {}" if self.names else "No record says what it was made from",
            SETTINGS: "Changed settings: {}",
            INPUT_SET: "Files added, removed or reordered: {}",
            CONTENT: "Changed input files: {}",
            ALTERED: "Altered since it was made: {}",
        }[self.kind].format(some_of(self.names))


class Provenance:
    """The records of a project. A `job` is Snakemake's, with `input`, `output`, `params` and `wildcards`."""

    def __init__(self, project: Path = Path()) -> None:
        self._project = project.absolute()
        self._path = self._project / paths.PROVENANCE
        self.files = Fingerprints(project).load()
        self.records = self._read()
        self._needs_tidying = False
        self._digest = cache(self._digest_with_sidecars)

    def change_of(self, job: Any, ignored: Iterable[str] = ()) -> Change | None:
        """The first difference between the job as it would run now and as it last ran, of a kind not `ignored`."""
        return next((change for change in self._changes(job) if change.kind not in ignored), None)

    def record(self, job: Any, has_run: bool = True) -> None:
        """Note a finished job. Without `has_run`, its outputs are declared right as they are, as by --touch."""
        outputs = list(map(str, job.output))
        if not has_run:
            self.files.discard(outputs[0])
        self.files.take_over(outputs[0], [*outputs, *self.written_with(outputs)])
        self._digest.cache_clear()
        made = {path: self._digest(path) for path in outputs}
        self._append([Record(made, self._inputs(job), _settings(job), dict(job.wildcards.items()), __version__)])

    def mark(self, standings: Mapping[str, str]) -> None:
        """By any output of each record."""
        found = ((self.records.get(path), now) for path, now in standings.items())
        self._append([replace(old, standing=now) for old, now in found if old and old.standing != now])

    def save(self) -> None:
        """Records are appended as jobs end, so a killed run loses none. This drops the superseded ones, and sorts."""
        self.files.save()
        if self._needs_tidying and self._path.exists():
            self._needs_tidying = False
            lines = (_line(record) for path, record in self._read().items() if path == record.name)
            write_text(self._path, "".join(sorted(lines)))

    def outdated(self) -> set[str]:
        """The results that the last run found outdated, and all that descend from those or from replaced results."""

        @cache
        def holds(first_output: str) -> bool:
            record = self.records[first_output]
            makers = ((self.records[path], path, then) for path, then in record.inputs.items() if path in self.records)
            return record.standing != OUTDATED and all(
                maker.outputs[path] == then and holds(maker.name) for maker, path, then in makers
            )

        return {path for path, record in self.records.items() if not holds(record.name)}

    def leftovers(self, calls_for: CallsFor) -> list[str]:
        """The files in `results/` that are outdated, that the project no longer calls for, or that have no record."""
        outdated, folder = self.outdated(), self._project / RESULTS
        wanted = {path for path, record in self.records.items() if calls_for(record.wildcards)} - outdated
        wanted.update(self.written_with(wanted))
        files = (path.relative_to(self._project) for path in folder.rglob("[!.]*") if path.is_file())
        return sorted(
            str(path)
            for path in (files if self.records else ())
            if wanted.isdisjoint(map(str, (path, *path.parents)))
            and not str(path).endswith((".csv.json", ".png.json", ".aux.xml", paths.PROVENANCE))
        )

    def written_with(self, results: Iterable[str]) -> list[str]:
        return [beside for path in results for beside in self._sidecars(path, of_rasters=False)]

    def inputs_changed_since(self, results: Iterable[str]) -> list[str]:
        """The user's files behind these results that have changed or gone since. It reads none that is unchanged."""
        waiting, seen, changed = list(results), set(), set()
        while waiting:
            if (record := self.records.get(waiting.pop())) and record.name not in seen:
                seen.add(record.name)
                waiting += record.inputs
                own = (path for path in record.inputs if path not in self.records and path in self.files)
                sidecars = "sidecars" not in record.settings
                changed |= {path for path in own if self._digest(path, sidecars) != record.inputs[path]}
        return sorted(changed)

    def _changes(self, job: Any) -> Iterator[Change]:
        outputs = list(map(str, job.output))
        if not (record := self.records.get(outputs[0])):
            if outputs[0] in self.written_with(self.records.keys() & {paths.best.ANNUAL_LIST}):
                yield Change(SETTINGS, ["year"])  # one year, which was written with all the others
            elif any((self._project / path).exists() for path in outputs):
                yield Change(VERSION, [])
            return
        if _release(record.rainfactor_version) != _release(__version__):
            yield Change(VERSION, [record.rainfactor_version])
        if names := _differing(record.settings, _settings(job)):
            yield Change(SETTINGS, names)
        inputs = self._inputs(job)
        for then, now in (list(record.inputs), list(inputs)), (list(record.outputs), outputs):
            if then != now:
                yield Change(INPUT_SET, sorted(set(then) ^ set(now)) or now)
        if names := [path for path in _differing(record.inputs, inputs) if path in inputs and path in record.inputs]:
            yield Change(CONTENT, names)
        if names := [path for path, then in record.outputs.items() if self._digest(path) not in (then, None)]:
            yield Change(ALTERED, names)

    def _inputs(self, job: Any) -> dict[str, str | None]:
        """A result that was deleted to save space counts as it was made."""
        found, sidecars = {}, job.params.get("sidecars") is None
        for path in map(str, job.input):
            digest = self._digest(path, sidecars)
            if digest is None and path in self.records:
                digest = self.records[path].outputs[path]
            found[path.replace(f"{ROOT}/", "(rainfactor)/")] = digest
        if unlisted := _unlisted(job):
            found[UNLISTED] = _short(repr([self.files[path] for path in unlisted]))
        return found

    def _digest_with_sidecars(self, path: str, sidecars: bool = True) -> str | None:
        if (digest := self.files[path]) is None:
            return None
        beside = list(filter(None, map(self.files.__getitem__, self._sidecars(path, sidecars))))
        return _short(repr([digest, *beside])) if beside else digest[:DIGEST_LENGTH]

    def _sidecars(self, path: str, of_rasters: bool) -> list[str]:
        """The files that are read or written with this one, although no rule names them."""
        if path == paths.best.ANNUAL_LIST:
            years = self._project.glob(paths.best.ANNUAL.format(year="[0-9]" * 4))
            return sorted(str(year.relative_to(self._project)) for year in years)
        if path.startswith(RESULTS):
            return [f"{path}.json"]  # a table's or figure's units and notes
        if path.lower().endswith(".shp"):
            return [path[:-4] + ending for ending in BESIDE_A_SHAPEFILE]
        return [source.path for source in Source(str(self._project / path)).sidecars()] if of_rasters else []

    def _read(self) -> dict[str, Record]:
        """By each output. A line that a kill has cut short is no record, so its job runs again."""
        records: dict[str, Record] = {}
        with contextlib.suppress(FileNotFoundError), self._path.open(encoding="utf-8", errors="replace") as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):
                    _enter(Record(**json.loads(line)), records)
        return records

    def _append(self, records: list[Record]) -> None:
        if records:
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + "".join(map(_line, records)))
            self._needs_tidying = True
        for record in records:
            _enter(record, self.records)


def fingerprint_in_job(job: Any) -> None:
    """Call it before the job reads anything, so that a file that changes meanwhile counts as changed."""
    files, outputs = Fingerprints(Path()), list(map(str, job.output))
    files.discard(outputs[0])
    for path in (*map(str, job.input), *_unlisted(job)):
        if not path.startswith(RESULTS):
            with contextlib.suppress(OSError):  # the file's reader has the better message
                files[path]

    @atexit.register
    def hand_over() -> None:
        if all(files[path] for path in outputs):
            files.hand_over(outputs[0])


def _unlisted(job: Any) -> list[str]:
    return [path for path in job.params.get("unlisted", "").split("\n") if path]


def _settings(job: Any) -> dict[str, str]:
    def plain(value: Any) -> Any:
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    named = dict(job.params.items())
    params = named if len(named) == len(job.params) else dict(enumerate(job.params))
    return {str(name): _short(json.dumps(value, default=plain)) for name, value in params.items()}


def _differing(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [] if then == now else [name for name in {**then, **now} if then.get(name) != now.get(name)]


def _enter(record: Record, records: dict[str, Record]) -> None:
    """Stations move between the batches of a fit. A record that loses one output to another loses them all."""
    for path in record.outputs:
        for lost in records[path].outputs if path in records else ():
            del records[lost]
    records |= dict.fromkeys(record.outputs, record)


def _line(record: Record) -> str:
    return json.dumps(vars(record)) + "\n"


def _short(text: str) -> str:
    return digest_of(text)[:DIGEST_LENGTH]


def _release(version: str) -> list[str]:
    """Results last until the first two numbers of the version change."""
    return re.findall(r"\d+", version)[:2]

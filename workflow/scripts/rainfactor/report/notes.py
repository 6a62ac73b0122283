"""The warnings of all results, gathered so that each is said once."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rainfactor.report.outline import Outline, Run
from rainfactor.storage.arrays import HEADER
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about, read_json


@dataclass
class Note:
    """`alike` differ from `text` only in their numbers and file names."""

    text: str
    alike: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Subject:
    name: str
    notes: list[Note]


def gather_notes(outline: Outline) -> dict[str, list[str]]:
    return {
        subject: [*outline.notes.get(subject, []), *(note for path in paths for note in notes_in(path))]
        for subject, paths in outline.noted.items()
    }


def notes_in(path: str) -> list[str]:
    kind = Path(path).suffix
    if kind == ".npz":
        with np.load(path) as arrays:
            return json.loads(arrays[HEADER]).get("notes", [])
    about = Raster(path).about if kind == ".tif" else read_about(path) if kind == ".csv" else read_json(path)
    return about.get("notes", [])


def group_notes(by_subject: dict[str, list[str]], runs: list[Run]) -> list[Subject]:
    """A sentence that several subjects share stands once, under all their names."""
    subjects_of = defaultdict(list)
    for subject, sentences in by_subject.items():
        for sentence in dict.fromkeys(sentences):
            subjects_of[sentence].append(subject)
    groups: dict[str, dict[str, Note]] = defaultdict(dict)
    for sentence, subjects in subjects_of.items():
        notes, shape = groups[_joint_name(subjects, runs)], re.sub(r"\S+\.[a-z]{2,4}\b|[\d.,]+", "", sentence)
        if shape in notes:
            notes[shape].alike.append(sentence)
        else:
            notes[shape] = Note(sentence)
    return [Subject(name, list(notes.values())) for name, notes in groups.items()]


def _joint_name(subjects: list[str], runs: list[Run]) -> str:
    """All of a product's methods go by the product's name."""
    named = {run.label: run.product for run in runs}
    partly = {run.product for run in runs if run.label not in subjects}
    names = (subject if named.get(subject) in partly else named.get(subject, subject) for subject in subjects)
    return ", ".join(dict.fromkeys(names))

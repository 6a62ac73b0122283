"""The config as Snakemake reads it, and the parts of a faulty one whose inputs can still be checked."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import TypeAdapter, ValidationError
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config

from rainfactor.checking.findings import Findings
from rainfactor.config.model import Config, load_config
from rainfactor.core.errors import InputError

NAMED_ENTRIES = ("products", "merge", "generator")


def read_config_files(paths: Sequence[Path]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for path in paths:
        try:
            update_config(given, load_configfile(path))
        except UnicodeDecodeError:
            raise InputError(path, "it is not UTF-8 text", "Save it as UTF-8.") from None
        except WorkflowError as error:
            raise _with_its_line(path, error) from None
    return given


def _with_its_line(path: Path, error: WorkflowError) -> InputError:
    """Snakemake does not say where YAML is broken."""
    where, problem = str(path), str(error)
    try:
        yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as found:
        if isinstance(found, yaml.MarkedYAMLError) and found.problem_mark:
            where, problem = f"{path}, line {found.problem_mark.line + 1}", str(found.problem)
    return InputError(where, problem, "Write `key: value` lines, indented with spaces.")


def check_config(given: Mapping[str, Any], findings: Findings) -> Config:
    """The config, less its faulty sections and entries."""
    findings.heading("config")
    with findings.noting():
        config = load_config(given)
        findings.say(f"Valid, with {', '.join(given)}")
        findings.say(*["The demo's data are synthetic"] * config.demo)
        return config
    known = {key: value for key, value in given.items() if key in Config.model_fields}
    with findings.noting():  # an unknown key hides the problems of the others
        return load_config(known)
    findings.say("Not valid. The inputs of its faulty parts are not checked")
    sound: dict[str, Any] = {}
    for key, value in known.items():
        field = TypeAdapter[Any](Config.model_fields[key].annotation)
        by_entry = key in NAMED_ENTRIES and isinstance(value, Mapping)
        for part in [{name: entry} for name, entry in value.items()] if by_entry else [value]:
            with contextlib.suppress(ValidationError):
                valid = field.validate_python(part)
                sound[key] = sound.get(key, {}) | valid if by_entry else valid
    return Config.model_construct(**sound)

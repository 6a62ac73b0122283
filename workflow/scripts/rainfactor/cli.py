"""The `rainfactor` command: a thin layer over Snakemake."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from rainfactor import __version__
from rainfactor.core.errors import InputError
from rainfactor.core.workflow_files import ROOT
from rainfactor.running.startup import DISPLAY_VARIABLE, refuse_deep_nesting

CONFIG = Path("config/config.yaml")
STARTING_FILES = (CONFIG, Path("config/README.md"))
JOB_MEMORY_BYTES = 2.5e9


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["run"]:  # all that follows is Snakemake's, --help too
            command = snakemake_command(arguments[1:])
            os.execve(command[0], command, os.environ | {DISPLAY_VARIABLE: "1"})
        options = _parser().parse_args(arguments)
        return options.action(options)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rainfactor", description="Calibrate gridded precipitation against rain gauges, and map erosivity."
    )
    parser.add_argument("--version", action="version", version=f"rainfactor {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    init = commands.add_parser("init", help="start a project that builds the demo")
    init.add_argument("directory", type=Path, metavar="DIR", help="the project's folder; no file is overwritten")
    init.set_defaults(action=_init)
    check = commands.add_parser("check", help="say what is understood of every input, and list all problems")
    _add_project_options(check)
    check.set_defaults(action=_check)
    commands.add_parser("run", help="build the project; takes Snakemake's targets and options, and --profile slurm")
    commands.add_parser("path", help="print the folder of the Snakefile and the profiles").set_defaults(action=_path)
    return parser


def _add_project_options(parser: argparse.ArgumentParser) -> None:
    """Named as in Snakemake."""
    parser.add_argument("-d", "--directory", type=Path, default=Path(), metavar="DIR", help="the project's folder")
    parser.add_argument(
        "--configfile", "--configfiles", type=Path, nargs="+", metavar="FILE", help=f"instead of DIR/{CONFIG}"
    )


def _config_files(options: argparse.Namespace) -> list[Path]:
    paths = [path.absolute() for path in options.configfile or [options.directory / CONFIG]]
    for path in paths:
        if not path.is_file():
            remedy = "Start a project with `rainfactor init DIR`, or name one with -d or --configfile."
            if options.configfile:
                remedy = "Correct --configfile. It takes every word up to the next option, so put targets before it."
            raise InputError(path, "there is no such config file", remedy)
        refuse_deep_nesting(path)
    return paths


def _init(options: argparse.Namespace) -> int:
    folder = options.directory
    if (folder / CONFIG).exists():
        raise InputError(folder, f"it already has a {CONFIG}, which is left as it is", "Choose another folder.")
    (folder / CONFIG).parent.mkdir(parents=True, exist_ok=True)
    for name in STARTING_FILES:
        if (ROOT / name).exists() and not (folder / name).exists():
            (folder / name).write_bytes((ROOT / name).read_bytes())
    print(f"Wrote {folder / CONFIG}. To build its synthetic demo:\n  cd {shlex.quote(str(folder))}\n  rainfactor run")
    return 0


def _check(options: argparse.Namespace) -> int:
    from rainfactor.checking.project import (
        check_project,  # slow to import
        read_config_files,
    )

    given = read_config_files(_config_files(options))
    os.chdir(options.directory)
    findings = check_project(given, print, default_cores())
    print(findings.summary())
    return int(bool(findings.errors))


def _path(_options: argparse.Namespace) -> int:
    print(ROOT)
    return 0


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    """Our defaults come first, so that the user's own options replace them."""
    parser = argparse.ArgumentParser(prog="rainfactor run", add_help=False, allow_abbrev=False)
    _add_project_options(parser)
    parser.add_argument("-h", "--help", "--version", action="store_true")
    # Each of these sets the cores, or may.
    parser.add_argument("-j", "--jobs", "-e", "--executor", "--profile", "--workflow-profile", action="append")
    options, _ = parser.parse_known_args(arguments)
    if not options.help:
        _config_files(options)
    cores = [] if options.jobs or os.environ.get("SNAKEMAKE_PROFILE") else ["--cores", str(default_cores())]
    start = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), *cores]
    return start + [_with_our_profile(word, before) for before, word in zip(["", *arguments], arguments, strict=False)]


def default_cores() -> int:
    """All that this process may use, as far as memory holds a large job on each."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(min(cores, int(memory_bytes / JOB_MEMORY_BYTES)), 1)


def _with_our_profile(word: str, before: str) -> str:
    """`--profile slurm` and `--profile profiles/slurm` mean the bundled one, unless the user has such a folder."""
    if word.startswith("--profile="):
        return "--profile=" + _with_our_profile(word.removeprefix("--profile="), "--profile")
    if before == "--profile" and Path(word) in (Path("slurm"), Path("profiles/slurm")):
        return word if any(Path(word).glob("*.yaml")) else str(ROOT / "profiles/slurm")
    return word

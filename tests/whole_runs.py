"""Running the command, making a job misbehave at a chosen write, and comparing what runs leave."""

import hashlib
import os
import subprocess
import sys

RAINFACTOR = [sys.executable, "-c", "import sys; from rainfactor.cli import main; sys.exit(main())"]

AT_A_WRITE = """
import os, resource, signal, sys, time

def at_open(event, arguments):
    if event == "open" and str(arguments[0]).endswith({name!r}) and not os.path.exists({mark!r}):
        os.mkdir({mark!r})
        {statement}

sys.addaudithook(at_open)
"""


def once_at_writing(name, statement, folder):
    """An environment in which the first job to start on the output `name` makes `folder`/reached and runs this."""
    folder.mkdir(exist_ok=True)
    code = AT_A_WRITE.format(name=f".{name}.partial", mark=str(folder / "reached"), statement=statement)
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


def run(*command, fails=False, **options):
    """Check the exit status, and return all that it printed."""
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert bool(done.returncode) == fails, done.stdout[-6000:]
    return done.stdout


def digests(folder):
    """Of every file, hidden ones too."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}

"""What made a report: its input files and its software."""

import hashlib
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from rainfactor import __version__

WHOLE_UP_TO_BYTES = 2**23
SAMPLES, SAMPLE_BYTES = 16, 2**16
MOST_FILES_READ = 2000
PACKAGES = ("snakemake", "numpy", "scipy", "numba", "pandas", "rasterio", "netCDF4", "pyproj", "shapely", "matplotlib")


class Fingerprint(NamedTuple):
    """`covers` says what was hashed: the `whole` file, or its size and `samples`, or its `name and size`."""

    key: str
    file: str
    bytes: int
    covers: str
    sha256: str


def fingerprints(inputs: Mapping[str, Sequence[str]]) -> Iterator[Fingerprint]:
    """Inputs may be 100 GB, so a large file is sampled, and of many thousands only some are opened."""
    for key, files in inputs.items():
        every = -(-len(files) // MOST_FILES_READ)
        for index, file in enumerate(files):
            if Path(file).exists():  # the demo's are absent until a rule needs them
                size = Path(file).stat().st_size
                covers, content = _content(Path(file), size, opened=index % every == 0)
                yield Fingerprint(key, file, size, covers, hashlib.sha256(content).hexdigest())


def joint_digest(prints: Sequence[Fingerprint]) -> str:
    return hashlib.sha256("".join(sorted(each.sha256 for each in prints)).encode()).hexdigest()


def versions() -> dict[str, str]:
    found = {"rainfactor": __version__, "Python": platform.python_version()}
    return found | {name: each.version for name in PACKAGES for each in metadata.distributions(name=name)}


def _content(path: Path, size: int, opened: bool) -> tuple[str, bytes]:
    if not opened:
        return "name and size", f"{path.name} {size}".encode()
    if size <= WHOLE_UP_TO_BYTES:
        return "whole", path.read_bytes()
    parts = [str(size).encode()]
    with path.open("rb") as file:
        for sample in range(SAMPLES):
            file.seek(sample * (size - SAMPLE_BYTES) // (SAMPLES - 1))
            parts.append(file.read(SAMPLE_BYTES))
    return "samples", b"".join(parts)

"""The archive for a data repository: results, settings and checksums, but no gauge's own data."""

import hashlib
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import rasterio
import yaml

from rainfactor import __version__
from rainfactor.best.maps import BASIS
from rainfactor.report.fingerprints import versions
from rainfactor.storage.formats import atomic_path
from rainfactor.storage.tables import read_about

CHUNK_BYTES = 1 << 22
MOST_BANDS_NAMED = 4


def write_deposit(path: str | Path, files: Sequence[str], config: Mapping[str, Any]) -> None:
    """`files` lie under `results/`, and keep their places below it. Equal content gives equal bytes."""
    members = {Path(file).relative_to("results").as_posix(): Path(file) for file in files}
    texts = {
        "README.md": "\n".join(_readme(members, config["demo"])) + "\n",
        "config.yaml": yaml.safe_dump(dict(config), allow_unicode=True, sort_keys=False),
        "versions.json": json.dumps(versions(), indent=1) + "\n",
    }
    sums = {name: hashlib.sha256(text.encode()) for name, text in texts.items()}
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, file in members.items():
            sums[name] = hashlib.sha256()
            with file.open("rb") as source, archive.open(_entry(name), "w", force_zip64=True) as member:
                while chunk := source.read(CHUNK_BYTES):
                    member.write(chunk)
                    sums[name].update(chunk)
        texts["SHA256SUMS"] = "".join(f"{own.hexdigest()}  {name}\n" for name, own in sorted(sums.items()))
        for name, text in texts.items():
            archive.writestr(_entry(name), text)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_STORED if name.endswith(".tif") else zipfile.ZIP_DEFLATED
    entry.external_attr = 0o644 << 16
    return entry


def _readme(members: Mapping[str, Path], synthetic: bool) -> Iterator[str]:
    yield f"# Rainfall erosivity, made with rainfactor {__version__}\n"
    if synthetic:
        yield "**SYNTHETIC DATA.** No measurement stands behind any of these files.\n"
    yield (
        f"All erosivity is on the {BASIS['basis_minutes']}-minute basis. The range from {BASIS['range']}. That of the "
        "10-year storm holds its true value with 95 % chance. Missing values are NaN in rasters and empty in tables. "
        "`paper/methods.md` gives the method, and `sha256sum -c SHA256SUMS` checks the files.\n"
    )
    yield "| File | Bands or columns | Units |\n|---|---|---|"
    for name, file in members.items():
        if name.endswith(".tif"):
            with rasterio.open(file) as raster:
                bands, units = raster.descriptions, raster.units[0]
            named = ", ".join(bands) if len(bands) <= MOST_BANDS_NAMED else f"{bands[0]} … {bands[-1]}"
            yield f"| `{name}` | {named} | {units} |"
        elif name.endswith(".csv"):
            columns = file.read_text("utf-8").partition("\n")[0].split(",")
            meanings = [
                f"`{key}`: {text}"
                for key, text in read_about(file)["units"].items()
                if any(Path(column).match(pattern) for column in columns for pattern in key.split(", "))
            ]
            yield f"| `{name}` | {', '.join(columns)} | {'; '.join(meanings)} |"

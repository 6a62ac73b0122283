"""Print figures as the page holds them: small, inline, and with their captions."""

import base64
import re
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from rainfactor import paths
from rainfactor.core.workflow_files import ROOT
from rainfactor.storage.tables import read_about

WEBP_QUALITY = 85
WEBP_LONGEST_SIDE = 16383
FULL_SIZE_BYTES = 6_000_000


class Picture(NamedTuple):
    """`link` leads from the page to the print file. `not_drawn` is the reason why there is no image."""

    title: str
    link: str
    caption: str = ""
    source: str = ""
    width: int = 0
    height: int = 0
    not_drawn: str | None = None


class Gallery:
    """Pictures keep their size until the page has grown heavy; later ones are halved."""

    def __init__(self) -> None:
        self._bytes = 0

    def picture(self, path: str, title: str = "", caption_prefix: str = "", caption_name: str = "") -> Picture:
        name, link = re.sub(r"_\d+$", "", Path(path).stem), Path(path).relative_to(paths.report.FOLDER).as_posix()
        title = title or name.replace("_", " ").capitalize()
        if Path(f"{path}.json").exists() and (reason := read_about(path).get("not_drawn")):
            return Picture(title, link, not_drawn=reason)
        pixels = imagecodecs.png_decode(Path(path).read_bytes())[..., :3]
        if self._bytes > FULL_SIZE_BYTES or max(pixels.shape) > WEBP_LONGEST_SIDE:
            pixels = _halved(pixels)
        encoded = imagecodecs.webp_encode(np.ascontiguousarray(pixels), WEBP_QUALITY, lossless=False, method=2)
        self._bytes += len(encoded)
        caption = (ROOT / f"resources/captions/{caption_name or caption_prefix + name}.rst").read_text("utf-8")
        source = f"data:image/webp;base64,{base64.b64encode(encoded).decode()}"
        return Picture(title, link, " ".join(caption.split()), source, pixels.shape[1], pixels.shape[0])


def _halved(pixels: np.ndarray) -> np.ndarray:
    rows, columns = (size // 2 * 2 for size in pixels.shape[:2])
    quarters = [pixels[top:rows:2, left:columns:2] for top in (0, 1) for left in (0, 1)]
    return np.asarray(np.sum(quarters, axis=0, dtype=np.uint16) // 4, np.uint8)

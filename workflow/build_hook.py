"""Put the workflow into the wheel, under rainfactor/bundled/. An editable install keeps using the checkout."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = "rainfactor/bundled"
PARTS = ("Snakefile", "config", "envs", "profiles", "resources", "rules")


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        for path in (*(root / part for part in PARTS), *root.glob("workflow/scripts/*.py")):
            build_data["force_include"][str(path)] = f"{BUNDLED}/{path.relative_to(root).as_posix()}"

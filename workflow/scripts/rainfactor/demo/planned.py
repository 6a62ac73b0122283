"""The demo's input files, described before they exist."""

from rainfactor.config.model import Config
from rainfactor.planning.inventory import Description


def demo_files(config: Config) -> dict[str, Description]:
    """None for a user's project, which so never pays for the imports."""
    if not config.demo:
        return {}
    from rainfactor.demo import definition, radar

    return definition.planned_files() | radar.planned_files()

"""Calibrate gridded precipitation against rain gauges and map rainfall erosivity.

The public Python interface is `__all__` below, and docs/python.md shows it at work. Every module of the package is
internal and may change.
"""

from importlib import import_module

__version__ = "0.3.0"

# Each name's module is imported on first use, since every job imports this one. Type checkers read __init__.pyi.
_MODULES = {
    "Calibration": "api.calibration",
    "DataWarning": "api.calls",
    "InputError": "core.errors",
    "calibrate": "api.calibration",
    "open_best": "api.results",
    "open_corrected": "api.results",
    "open_maps": "api.results",
    "open_rasters": "api.rasters",
    "r_factor": "api.erosivity",
    "read_gauges": "api.gauges",
    "storms": "api.erosivity",
}
__all__ = ["__version__"]
__all__ += list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'rainfactor' has no attribute '{name}'")
    return getattr(import_module(f"rainfactor.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""Calibrate gridded precipitation against rain gauges and map rainfall erosivity.

The public Python interface is `__all__` below. Every module of the package is internal and may change.
"""

__version__ = "0.2.0"
__all__ = ["__version__"]

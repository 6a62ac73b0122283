"""Windows now live in `core`."""

from rainfactor.core.windows import HALF_DAY_MINUTES, TERM_WINDOWS, Windows, joined_reports, network_windows

__all__ = ["HALF_DAY_MINUTES", "TERM_WINDOWS", "Windows", "joined_reports", "network_windows"]

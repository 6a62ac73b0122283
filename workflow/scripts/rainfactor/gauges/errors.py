"""The error for a network with nothing left in it. The DAG raises it too, so it needs no reader."""

from collections.abc import Sequence

from rainfactor.core.errors import InputError

REASONS_SHOWN = 10


def no_usable_station(reasons: Sequence[str]) -> InputError:
    distinct = list(dict.fromkeys(reasons))
    shown = "".join(f"\n  {reason}" for reason in distinct[:REASONS_SHOWN])
    more = f"\n  … and {len(distinct) - REASONS_SHOWN} more" if len(distinct) > REASONS_SHOWN else ""
    return InputError("gauge files", "there is no usable station", f"Mend the files or the config.{shown}{more}")

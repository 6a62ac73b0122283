"""Kernels reach into numba's cache beyond its public interface, so run this on each new numba."""

import os
import sys

from harness import CHECKOUT
from whole_runs import run

SCRIPT = """
import sys
import numpy as np
from rainfactor.core.compiled import kernel
{change}

@kernel()
def scaled(values):
    copy = np.empty(len(values))
    for index in range(len(values)):
        copy[index] = values[index] * {factor}
    return copy

print(scaled(np.arange(7.0))[-1], "numba.np.linalg" in sys.modules, sum(scaled.stats.cache_hits.values()))
"""


def test_a_kernel_is_loaded_without_the_compiler_until_its_file_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "workflow/scripts"), prepend=os.pathsep)
    script = tmp_path / "script.py"
    script.write_text(SCRIPT.format(factor=1, change=""))
    assert run(sys.executable, script, cwd=tmp_path).split() == ["6.0", "True", "0"]
    assert run(sys.executable, script, cwd=tmp_path).split() == ["6.0", "False", "1"]
    script.write_text(SCRIPT.format(factor=10, change=""))
    assert run(sys.executable, script, cwd=tmp_path).split() == ["60.0", "True", "0"]


def test_numbas_own_cache_serves_where_its_internals_have_moved(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "workflow/scripts"), prepend=os.pathsep)
    script = tmp_path / "script.py"
    script.write_text(
        SCRIPT.format(factor=1, change="import numba.core.caching as c, numba.core.ccallback; del c.FunctionCache")
    )
    assert [run(sys.executable, script, cwd=tmp_path).split()[::2] for _ in range(2)] == [["6.0", "0"], ["6.0", "1"]]

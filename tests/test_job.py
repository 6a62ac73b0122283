import sys
from types import SimpleNamespace

from rainfactor import job
from rainfactor.storage.stations import GaugeStore
from small_project import small_project
from whole_runs import run


def test_a_job_stops_at_a_breakpoint_in_the_library_and_then_makes_its_file(tmp_path):
    small_project(tmp_path, quarters=["2001_Q3"])
    module, target = sys.modules[GaugeStore.__module__].__name__, "results/gauges/records.npz"
    commands = f"import {module}\nbreak {module}.write_gauges\ncontinue\np len(stations), 'stations'\ncontinue\nquit\n"
    printed = run(sys.executable, "-m", "pdb", "-m", "rainfactor.job", target, "-d", tmp_path, input=commands)
    assert "(2, 'stations')" in printed
    assert len(GaugeStore(tmp_path / target).stations) == 2


def test_a_c_library_without_mallopt_is_left_alone(monkeypatch):
    calls = []
    for library in SimpleNamespace(), SimpleNamespace(mallopt=lambda *arguments: calls.append(arguments)):
        monkeypatch.setattr(job.ctypes, "CDLL", lambda _, library=library: library)
        job._keep_freed_memory()
    assert len(calls) == 3 * (sys.platform == "linux")

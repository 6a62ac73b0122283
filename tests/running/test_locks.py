import json
import os

import pytest

from rainfactor.running.locks import RunLocks


@pytest.fixture
def lock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".snakemake/locks").mkdir(parents=True)
    (tmp_path / ".snakemake/locks/0.output.lock").write_text("results/a\n")
    return tmp_path / ".snakemake/locks/0.output.lock"


def record_dead_run(lock, **changes):
    record = {"host": os.uname().nodename, "on_cluster": False, "locks": {lock.name: lock.stat().st_mtime_ns}}
    (lock.parents[1] / "rainfactor-runs").mkdir()
    (lock.parents[1] / "rainfactor-runs/dead.json").write_text(json.dumps(record | changes))


def test_only_the_dead_runs_own_lock_is_removed(lock):
    record_dead_run(lock)
    foreign = lock.with_name("1.output.lock")
    foreign.touch()
    assert "was killed" in "".join(RunLocks().release_dead())
    assert list(lock.parent.iterdir()) == [foreign]


@pytest.mark.parametrize(
    ("changes", "advice"), [({"host": "elsewhere"}, "elsewhere"), ({"on_cluster": True}, "squeue")]
)
def test_a_run_that_cannot_be_seen_from_here_keeps_its_lock(lock, changes, advice):
    record_dead_run(lock, **changes)
    [sentence] = RunLocks().release_dead()
    assert advice in sentence and "--unlock" in sentence
    assert lock.exists()


def test_a_later_lock_of_the_same_name_stays(lock):
    record_dead_run(lock, locks={lock.name: 1})
    assert not list(RunLocks().release_dead())
    assert lock.exists()


def test_a_run_claims_no_lock_that_was_there_before_it(lock):
    locks = RunLocks()
    lock.with_name("1.output.lock").touch()
    locks.claim(on_cluster=False)
    [record] = (lock.parents[1] / "rainfactor-runs").iterdir()
    assert list(json.loads(record.read_text())["locks"]) == ["1.output.lock"]

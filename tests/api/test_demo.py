"""The manual's examples run on the demo, and the Python functions give the workflow's numbers there."""

import contextlib
import re
import shlex

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import rainfactor
from harness import CHECKOUT
from rainfactor.cli import main, snakemake_command

pytestmark = pytest.mark.filterwarnings("ignore::rainfactor.DataWarning")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (CHECKOUT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def run_python(page, demo, folder):
    """In a folder of its own, since the examples write files. Returns their variables."""
    (folder / "demo").symlink_to(demo)
    variables = {}
    with contextlib.chdir(folder):
        exec("\n".join(blocks(page, "python")), variables)
    return variables


def test_the_python_page_gives_the_workflows_numbers(demo, tmp_path):
    page = run_python("python.md", demo, tmp_path)
    raw, temperature, maps = page["raw"], page["temperature"], page["maps"]
    stacks = rainfactor.open_corrected(demo, "imerg")
    r = rainfactor.r_factor(stacks, temperature=temperature)
    np.testing.assert_allclose(r, maps.r_factor_annual, rtol=1e-6)
    np.testing.assert_array_equal(r.complete, maps.complete)
    np.testing.assert_allclose(r.where(r.complete).mean("year"), maps.r_factor_mean, rtol=1e-6)

    stored = pd.read_csv(demo / "results/imerg/erosive/qm_tables/00101/JJA.csv")
    np.testing.assert_allclose(page["summer_tables"].query("station == '00101'")[list(stored)], stored, rtol=1e-4)
    xr.testing.assert_allclose(page["corrected"], stacks, rtol=1e-4, atol=1e-4)

    gauged = rainfactor.calibrate(raw, page["gauges"], "gauged", train=(2001, 2003), temperature=temperature)
    summer = {"time": slice("2004-06", "2004-07")}
    with_margins = raw.sel(time=slice("2004-05", "2004-08"))
    xr.testing.assert_allclose(gauged.apply(with_margins).sel(summer), page["stacks"].sel(summer), 1e-3, 1e-3)


def test_the_tutorial_draws_its_picture_and_says_what_the_demo_gives(demo, tmp_path):
    matplotlib.use("agg")
    page = run_python("tutorial.md", demo, tmp_path)
    shown = re.findall(r"\]\((.*\.png)\)", (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8"))
    assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(shown) != []
    assert all((CHECKOUT / "docs" / name).exists() for name in shown)
    rms_log = page["scores"].set_index("estimate").rms_log
    assert rms_log["best"] < rms_log["constant"] and page["best"].r_factor.mean() == pytest.approx(900, rel=0.1)


def is_part(part, whole):
    return all(is_part(value, whole[key]) for key, value in part.items()) if isinstance(part, dict) else part == whole


def test_the_tutorials_commands_start_and_check_the_demo(tmp_path, monkeypatch, capsys):
    """The `demo` fixture is the build of that same config."""
    monkeypatch.chdir(tmp_path)
    init, check, run = (shlex.split(command)[1:] for command in blocks("tutorial.md", "sh"))
    assert main(init) == 0
    config = (tmp_path / "demo/config/config.yaml").read_text(encoding="utf-8")
    assert config == (CHECKOUT / "config/config.yaml").read_text(encoding="utf-8")
    assert is_part(yaml.safe_load(blocks("tutorial.md", "yaml")[0]), yaml.safe_load(config))
    assert snakemake_command(run[1:])[-4:] == ["-d", "demo", "--cores", "2"]
    assert main(check) == 0
    assert blocks("tutorial.md", "text")[0].strip() in capsys.readouterr().out

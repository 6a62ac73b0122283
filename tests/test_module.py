"""Another workflow uses ours through `module`."""

import json
import sys

from harness import CHECKOUT
from small_project import small_project
from whole_runs import run

OTHER_WORKFLOW = """
configfile: "other.json"

module rainfactor:
    snakefile: "{snakefile}"
    config: config["rainfactor"]
    {more}

use rule * from rainfactor as rainfactor_*

rule count_rows:
    default_target: True
    input: "results/gauges/quality.csv"
    output: "rows.txt"
    shell: "grep -c ,2001, {{input}} > {{output}}"
"""


def run_other_workflow(folder, more="", **options):
    config = small_project(folder, quarters=["2001_Q3"], points=True)
    (folder / "config/config.yaml").write_text("a_key_of_the_other_workflow: 1")
    (folder / "other.json").write_text(json.dumps({"rainfactor": config, "title": "not ours"}))
    (folder / "Snakefile").write_text(OTHER_WORKFLOW.format(snakefile=CHECKOUT / "Snakefile", more=more))
    return run(sys.executable, "-m", "snakemake", "--cores", "2", cwd=folder, **options)


def test_another_workflow_builds_on_our_renamed_rules(tmp_path):
    printed = run_other_workflow(tmp_path)
    assert (tmp_path / "rows.txt").read_text() == "2\n"
    assert "rainfactor_read_gauges" in printed
    assert "localrules directive" not in printed


def test_a_prefix_is_refused_since_some_paths_would_not_get_it(tmp_path):
    assert "without prefix" in run_other_workflow(tmp_path, 'prefix: "rain"', fails=True)

"""The manual is in step with the code. tests/api/test_demo.py runs its examples."""

import re
import runpy
import subprocess
import sys
import tomllib

import pytest
import yaml

from harness import CHECKOUT
from rainfactor.config.model import load_config

LIBRARY = CHECKOUT / "workflow/scripts/rainfactor"
PAGES = [CHECKOUT / "README.md", CHECKOUT / "CONTRIBUTING.md", *sorted(CHECKOUT.glob("docs/*.md"))]
REFERENCE = runpy.run_path(str(CHECKOUT / "docs/tools/reference.py"))


def text(path):
    return path.read_text(encoding="utf-8")


def test_the_page_of_functions_is_in_step():
    assert text(REFERENCE["PYTHON"]) == REFERENCE["python_page"](), "run: ./run python docs/tools/reference.py"


def test_the_page_of_result_files_is_in_step(demo):
    remedy = f"run: ./run python docs/tools/reference.py {demo}"
    assert text(REFERENCE["RESULTS"]) == REFERENCE["results_page"](demo), remedy


def test_a_result_file_must_be_described(demo, tmp_path):
    for path in (path for path in (demo / "results").rglob("*") if path.is_file()):
        (link := tmp_path / path.relative_to(demo)).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    (tmp_path / "results/best/new.tif").touch()
    with pytest.raises(ValueError, match=r"Describe these in results\.yaml: best/new\.tif"):
        REFERENCE["results_page"](tmp_path)


def test_the_site_builds_with_sound_links_and_a_search(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "min_year_share" in text(tmp_path / "search/search_index.json")


@pytest.mark.parametrize("page", [page for page in PAGES if "```yaml" in text(page)], ids=lambda page: page.name)
def test_the_example_configs_are_valid(page):
    for block in re.findall("```yaml\n(.*?)```", text(page), re.DOTALL):
        config = load_config(yaml.safe_load(block))
        assert config.gauges or config.products or config.merge or config.generator


def test_the_code_names_only_pages_that_exist():
    sources = ("workflow/**/*.py", "benchmarks/*.py", "rules/*", "config/*.*", "profiles/*/*", "resources/**/*.html")
    named = {
        name for kind in sources for path in CHECKOUT.glob(kind) for name in re.findall(r"docs/\S+\.md", text(path))
    }
    assert named and [name for name in named if not (CHECKOUT / name).exists()] == []


def test_the_manual_names_only_modules_that_exist():
    named = {name for page in PAGES for name in re.findall(r"`([\w/]+/\w+\.py)`", text(page))}
    assert named and [name for name in named if not any((root / name).exists() for root in (LIBRARY, CHECKOUT))] == []


def test_the_architecture_page_lists_the_floors():
    table = text(CHECKOUT / "docs/architecture.md").partition("## Floors")[2].partition("\n## ")[0]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines() if row.startswith("| `")]
    layers = tomllib.loads(text(CHECKOUT / "pyproject.toml"))["tool"]["importlinter"]["contracts"][0]["layers"]
    assert listed == [layer.split(" | ") for layer in layers]

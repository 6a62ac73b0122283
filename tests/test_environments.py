"""envs/*.yaml, pyproject.toml and the imports of the source agree."""

import ast
import re
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions

import pytest
import yaml

from harness import CHECKOUT

SCRIPTS = CHECKOUT / "workflow/scripts"
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
ON_CONDA_FORGE = {"matplotlib": "matplotlib-base"}
ONLY_FOR_THE_REPORT = {"jinja2", "matplotlib", "pyogrio", "shapely"}
GDAL_DRIVERS = {"libgdal-netcdf": ""}  # inside rasterio's wheels, but apart on conda-forge
DISTRIBUTIONS = cache(packages_distributions)


def by_name(requirements):
    return dict(re.fullmatch(r"([\w-]+)(.*)", requirement).groups() for requirement in requirements)


def environment(name):
    return by_name(yaml.safe_load((CHECKOUT / f"envs/{name}.yaml").read_text())["dependencies"])


@cache
def imports_of(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    froms = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    return [
        *plain,
        *(name for node in froms for name in (node.module, *(f"{node.module}.{a.name}" for a in node.names))),
    ]


def packages_needed_by(script):
    """Through the library too, and with the imports inside functions."""
    paths, modules = [script], set()
    for path in paths:
        for module in set(imports_of(path)) - modules:
            modules.add(module)
            paths += [found for found in [SCRIPTS / f"{module.replace('.', '/')}.py"] if found.exists()]
    tops = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"rainfactor"}
    return {DISTRIBUTIONS()[top][0].lower() for top in tops}


@pytest.mark.parametrize("name", sorted(path.stem for path in (CHECKOUT / "envs").iterdir()))
def test_an_environment_has_the_packages_and_bounds_of_pyproject(name):
    left_out = ONLY_FOR_THE_REPORT if name == "core" else ()
    wanted = {
        ON_CONDA_FORGE.get(package, package): bounds
        for package, bounds in by_name(PROJECT["dependencies"]).items()
        if not package.startswith("snakemake") and package not in left_out
    }
    assert environment(name) == wanted | GDAL_DRIVERS | {"python": PROJECT["requires-python"]}


def test_every_script_finds_its_imports_in_the_environment_of_its_rule():
    rules = "".join(path.read_text() for path in (CHECKOUT / "rules").glob("*.smk"))
    pairs = re.findall(r'"\.\./envs/(\w+)\.yaml".*?"\.\./workflow/scripts/(\w+\.py)"', rules, re.DOTALL)
    assert {script for _, script in pairs} == {path.name for path in SCRIPTS.glob("*.py")}
    for name, script in pairs:
        needed = {ON_CONDA_FORGE.get(package, package) for package in packages_needed_by(SCRIPTS / script)}
        assert needed <= environment(name).keys(), script

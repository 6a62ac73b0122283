"""Every result path is spelled once, in rainfactor/paths.py."""

import ast
import re

from harness import CHECKOUT

PATHS = CHECKOUT / "workflow/scripts/rainfactor/paths.py"
# The folder alone, as in "writes to results/ only", is no result's path. Nor is a name that a product may not take.
RESULT_PATH = re.compile(r"(?<![\w/.])results/(?!{name} is taken)[\w{%*]")


def spelled_in_python(source):
    """Docstrings may name a path to the reader. Any other string may not, also in a message."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
    strings = [node for node in nodes if isinstance(node, ast.Constant | ast.JoinedStr) and node not in docstrings]
    return sorted({node.lineno for node in strings if RESULT_PATH.search(ast.unparse(node))})


def spelled_in_text(source):
    return [number for number, line in enumerate(source.splitlines(), 1) if RESULT_PATH.search(line)]


def test_a_spelled_path_is_noticed():
    source = '"""results/a.csv"""\nwhole = "results/b.csv"\nbuilt = f"See results/{name}"\nfolder = "in results/ only"'
    assert spelled_in_python(source) == [2, 3]
    assert spelled_in_text(source) == [1, 2, 3]


def test_no_source_rule_or_template_spells_a_result_path():
    sources = [path for path in (CHECKOUT / "workflow/scripts").rglob("*.py") if path != PATHS]
    texts = [CHECKOUT / "Snakefile", *(CHECKOUT / "rules").glob("*.smk"), *(CHECKOUT / "resources/report").iterdir()]
    found = [
        f"{path.relative_to(CHECKOUT)}:{line}"
        for files, spelled_in in ((sources, spelled_in_python), (texts, spelled_in_text))
        for path in files
        for line in spelled_in(path.read_text("utf-8"))
    ]
    assert found == []

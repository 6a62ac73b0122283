import ast
import subprocess
import sys
from pathlib import Path

import rainfactor


def test_importing_the_package_imports_nothing_else():
    code = "import sys; before = set(sys.modules); import rainfactor; print(*set(sys.modules) - before)"
    found = subprocess.run([sys.executable, "-c", code], cwd=Path(rainfactor.__file__).parents[1], capture_output=True)
    assert {name.split(".")[0] for name in found.stdout.decode().split()} - sys.stdlib_module_names == {"rainfactor"}


def test_every_public_name_is_documented_and_known_to_type_checkers():
    stub = ast.parse(Path(rainfactor.__file__).with_suffix(".pyi").read_text())
    typed = {name.asname: node.module for node in stub.body if isinstance(node, ast.ImportFrom) for name in node.names}
    public = {name: getattr(rainfactor, name) for name in rainfactor.__all__ if name != "__version__"}
    assert typed == {name: value.__module__ for name, value in public.items()}
    assert all(value.__doc__ for value in public.values())
    assert set(rainfactor.__all__) <= set(dir(rainfactor))

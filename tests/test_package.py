import ast
import subprocess
import sys

from support import ROOT

import elision

SOURCE = ROOT / "src" / "elision"
# Top to bottom. Modules that stand directly in the package are the lowest layer.
LAYERS = [
    "cli",
    "analysis",
    "pool",
    "repair",
    "codes",
    "exchange",
    "stream",
    "beam",
    "reads",
    "seqio",
    "dna",
    "search",
    "algebra",
    "files",
]


def test_imports_point_down_the_layers():
    def depth(name):
        return LAYERS.index(name) if name in LAYERS else len(LAYERS)

    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__main__.py"}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("elision"):
                for alias in node.names:
                    target = f"{node.module}.{alias.name}".split(".")[1]
                    assert depth(target) >= depth(path.relative_to(SOURCE).parts[0]), (path, target)


def test_the_stub_lists_exactly_the_public_names():
    stub = ast.parse((SOURCE / "__init__.pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    assert sorted(alias.name for node in imports for alias in node.names) == elision.__all__
    assert all(getattr(elision, name).__doc__ for name in elision.__all__)


def test_the_command_line_starts_without_numpy():
    script = "import sys, elision.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

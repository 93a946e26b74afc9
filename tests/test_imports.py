"""Imports run downward only, and the heavy libraries load only when they are needed."""

import ast
import subprocess
import sys
from collections import Counter

import epikit as ek
from tools.notebooks import ROOT

LAYERS = [
    ("core", "errors", "_moved"),
    ("maths",),
    ("simulation", "reproduction", "stability"),
    ("steady_states", "fitting", "scenarios", "data", "models"),
    ("display",),
    ("classroom", "cli", "__main__", "__init__"),
]
LAYER = {folder: number for number, folders in enumerate(LAYERS, 1) for folder in folders}
STUB = ast.parse((ROOT / "epikit/__init__.pyi").read_bytes()).body
HOMES = {y.name: x.module or y.name for x in STUB if isinstance(x, ast.ImportFrom) for y in x.names}
HOMES["__version__"] = "__init__"


def imports():
    """Yield (folder, dotted name) for each import in the package, those inside functions too."""
    for path in (ROOT / "epikit").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((parts[1], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                home = [*(parts[: -node.level] if node.level else []), node.module]
                for alias in node.names:
                    yield parts[1], ".".join(filter(None, [*home, alias.name]))


def layer(name):
    """The layer of a module, or of a public name that `epikit` fetches from one."""
    _, folder, *_ = [*name.split("."), "cli"]  # `import epikit` reaches every layer
    return LAYER[HOMES.get(folder, folder).split(".")[0]]


def test_imports_run_downward():
    ours = [(folder, name) for folder, name in imports() if name.split(".")[0] == "epikit"]
    assert ours
    assert [(folder, name) for folder, name in ours if layer(name) > LAYER[folder]] == []


def test_only_display_imports_matplotlib_and_ipywidgets():
    users = {folder for folder, name in imports() if name.startswith(("matplotlib", "ipywidgets"))}
    assert users == {"display"}


def test_every_public_name_can_be_found():
    assert [name for name in ek.__all__ if not hasattr(ek, name)] == []


def test_simulation_and_r0_load_neither_matplotlib_nor_pandas():
    script = """
import sys
import epikit as ek
sir = ek.Model("S -> I : S*I/50\\nI -> R : I", infected=["I"], initial={"S": 99, "I": 1})
ek.simulate(sir, 10)["I"], ek.r0(sir), ek.r0(ek.models.zika())
print(sorted({"matplotlib", "pandas", "ipywidgets", "scipy"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "['scipy']", done.stderr


def test_a_name_that_is_shared_between_files_has_one_meaning():
    defined = Counter(
        node.name
        for path in (ROOT / "epikit").rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"
    )
    assert [name for name, count in defined.items() if count > 1] == ["main"]

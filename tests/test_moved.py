"""What worked in the first release still works: its imports, its calls, its manual's examples."""

import ast
import inspect
import tomllib
from importlib import import_module
from operator import attrgetter

import pytest

import epikit as ek
from epikit._moved import MOVED
from tools.manual import run_page
from tools.notebooks import ROOT

RECORD = ROOT / "tests/first_release"
NAMES = tomllib.loads((RECORD / "names.toml").read_text(encoding="utf-8"))


def test_every_old_module_imports_with_its_functions_and_classes():
    modules = {import_module(x): names.split() for x, names in NAMES["modules"].items()}
    assert [(x.__name__, y) for x in modules for y in modules[x] if not hasattr(x, y)] == []


def test_public_callables_take_their_old_arguments_in_the_old_places():
    for name, arguments in NAMES["arguments"].items():
        by_place, _, by_name = (x.split() for x in arguments.partition("*"))
        today = inspect.signature(attrgetter(name)(ek))
        bound = today.bind(*by_place, **{x: x for x in by_name}).arguments
        assert bound == {x: x for x in by_place + by_name}, name


@pytest.mark.parametrize("page", sorted(RECORD.glob("*.txt")), ids=lambda page: page.stem)
def test_the_old_manual_gives_its_old_results(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_page(page)["ek"] is ek


def test_an_old_path_gives_the_same_objects():
    from epikit.model import Model
    from epikit.solve.run import Run
    from epikit.theory import metzler
    from epikit.theory.sweeps import threshold

    assert (Model, Run, threshold) == (ek.Model, ek.Run, ek.threshold)
    assert metzler.is_metzler is ek.metzler.is_metzler


def test_no_row_is_hidden_by_a_file_and_nothing_else_is_invented():
    assert [x for x in MOVED if import_module(f"epikit.{x}").__spec__.origin] == []
    with pytest.raises(ModuleNotFoundError):
        import_module("epikit.theory.nothing")


def test_every_old_function_takes_its_old_arguments(first_release):
    checked = 0
    for module in NAMES["modules"]:
        path = first_release.joinpath(*module.split(".")).with_suffix(".py")
        for old in ast.parse(path.read_bytes()).body if path.exists() else ():
            if isinstance(old, ast.FunctionDef) and old.name[0] != "_":
                by_place = [x.arg for x in (*old.args.posonlyargs, *old.args.args)]
                by_name = {x.arg: x.arg for x in old.args.kwonlyargs}
                today = inspect.signature(getattr(import_module(module), old.name))
                bound = today.bind(*by_place, **by_name).arguments
                assert bound == {x: x for x in (*by_place, *by_name)}, (module, old.name)
                checked += 1
    assert checked > 200

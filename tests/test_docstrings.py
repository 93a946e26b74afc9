"""Each public name documents its arguments, and has an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import epikit as ek


def is_ours(function):
    return inspect.isfunction(function) and function.__globals__["__name__"].startswith("epikit")


def public(module, prefix="ek"):
    """Yield the name and object of each public function, class, method and property."""
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from public(thing, f"{prefix}.{name}")
        elif inspect.isclass(thing) or inspect.isroutine(thing):
            yield f"{prefix}.{name}", thing
        for key, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            function = getattr(member, "fget", getattr(member, "__func__", member))
            if key[0] != "_" and is_ours(function):
                yield f"{prefix}.{name}.{key}", function


PUBLIC = dict(public(ek))
EXAMPLES = {name: x.__doc__ for name, x in PUBLIC.items() if ">>>" in (x.__doc__ or "")}
NEEDS_DOWNLOAD = re.compile(r">>> .*datasets\.(zika|dengue|covid|contacts|fetch_all)")


def entries(thing, *headings):
    """The names listed under these headings of a numpydoc docstring."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    text = "".join(dict(zip(parts[1::2], parts[2::2], strict=True)).get(x, "") for x in headings)
    rows = re.findall(r"^([*\w][*\w, ]*?)(?: :|$)", text, re.MULTILINE)
    return {name.strip(" *") for row in rows for name in row.split(",")}


def misdocumented(thing):
    """The arguments that the docstring leaves out, and those that it invents."""
    documented = entries(thing, "Parameters", "Other Parameters")
    is_result = entries(thing, "Attributes") and not documented  # only the library builds one
    if inspect.isclass(thing) and (is_result or not inspect.isfunction(thing.__init__)):
        return set()
    arguments = inspect.signature(thing).parameters
    wanted = {x for x in arguments if x not in ("self", "cls") and x[0] != "_"}
    takes_any = any(x.kind == x.VAR_KEYWORD for x in arguments.values())
    return wanted - documented if takes_any else wanted ^ documented


def test_every_argument_is_documented():
    assert {"ek.r0", "ek.Run.peak", "ek.metzler.varga", "ek.models.zika"} <= set(PUBLIC)
    assert {name: wrong for name, x in PUBLIC.items() if (wrong := misdocumented(x))} == {}


def test_a_missing_or_invented_argument_is_found():
    def example(a, b, *rest, forgotten):
        """Mentions forgotten : in passing.

        Parameters
        ----------
        a, b : float
            forgotten
        *rest
        invented : int

        Returns
        -------
        forgotten : float
        """

    assert misdocumented(example) == {"forgotten", "invented"}


def test_every_function_and_class_has_an_example():
    members = {name for name in PUBLIC if name.rpartition(".")[0] in PUBLIC}
    errors = {name for name in PUBLIC if name.endswith(("Error", "Warning"))}
    assert set(PUBLIC) - members - errors - set(EXAMPLES) == set()


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    if NEEDS_DOWNLOAD.search(EXAMPLES[name]) and not ek.datasets.available():
        pytest.skip("the example needs the data that ek.datasets.fetch_all() downloads")
    assert "+SKIP" not in EXAMPLES[name]
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(EXAMPLES[name], {"ek": ek, "np": np}, name, name, 0)
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    assert not runner.run(test, out=report.append).failed, "".join(report)

"""Every public class, function and method has a NumPy-style docstring, and its examples run."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

import rfrate


def public_callables():
    exported = [getattr(rfrate, name) for name in rfrate.__all__ if name != "thesis"]
    exported += [getattr(rfrate.thesis, name) for name in rfrate.thesis.__all__]
    found = {each: each.__qualname__ for each in exported}
    for cls in filter(inspect.isclass, exported):
        for name, method in inspect.getmembers(cls, callable):
            function = getattr(method, "__func__", method)
            if name[0] != "_" and inspect.isfunction(function) and "rfrate" in function.__module__:
                found.setdefault(function, f"{cls.__name__}.{name}")
    return found


CALLABLES = public_callables()
WITH_EXAMPLES = [each for each in CALLABLES if ">>>" in (each.__doc__ or "")]
MODELS = [
    each
    for each in CALLABLES
    if inspect.isclass(each)
    and issubclass(each, rfrate.BaseModel)
    and not inspect.isabstract(each)
    and each.__module__ != "rfrate.thesis"
]


def faults_of(function):
    doc = NumpyDocString(inspect.getdoc(function) or "")
    if len(doc["Summary"]) != 1 or not doc["Summary"][0].endswith("."):
        yield "its summary is not one line that ends in a full stop"
    if inspect.isclass(function) and issubclass(function, BaseException):
        return
    signature = inspect.signature(function)
    taken = {name for name in signature.parameters if name[0] != "_"} - {"self", "cls"}
    listed = {n.strip("* ") for row in doc["Parameters"] if row.desc for n in row.name.split(",")}
    if taken != listed:
        yield f"its parameters differ in {sorted(taken ^ listed)}"
    returns = "None" not in str(signature.return_annotation).split()[:1]
    returns &= "NoReturn" not in str(signature.return_annotation)
    if returns and not inspect.isclass(function) and not doc["Returns"]:
        yield "it does not say what it returns"


def test_every_docstring_lists_its_parameters_and_its_result():
    assert len(CALLABLES) > 300
    assert not {name: why for each, name in CALLABLES.items() if (why := [*faults_of(each)])}


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
    listed = re.findall(r"^   (\w+)", page, re.M)
    assert set(listed) == set(rfrate.__all__)


def test_a_page_in_groups_has_each_member_once_and_a_subclass_s_own_on_top():
    grouped = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "members.py"))["grouped"]
    for cls in filter(inspect.isclass, CALLABLES):
        listed = [name for names in grouped(cls).values() for name in names]
        members = vars(cls) if cls in MODELS else dir(cls)
        public = [name for name in members if name[0] != "_"]
        if cls.__module__ != "rfrate.thesis" and (listed or len(public) > 22):
            assert sorted(listed) == sorted(public), cls
    first, *_ = grouped(rfrate.RfRate).values()
    assert rfrate.RfRate.__abstractmethods__ <= set(first)


@pytest.mark.parametrize("model", MODELS, ids=CALLABLES.get)
def test_a_model_gives_its_equation_parameters_and_source(model):
    assert re.search(r"dr = |yield\(τ\) = |dx₁ = ", model.__doc__)
    assert NumpyDocString(inspect.getdoc(model))["References"]
    if issubclass(model, rfrate.RfRate):
        assert all(f"``{each.name}``" in model.__doc__ for each in model.parameters)


@pytest.mark.parametrize("function", WITH_EXAMPLES, ids=CALLABLES.get)
def test_examples_run(function, workspace):
    name, report = CALLABLES[function], []
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)

import importlib
import inspect

import pytest

import mpscore
from mpscore.catalog.methods import METHODS
from mpscore.catalog.tools import TOOLS
from tests.made_up import ROOT
from tools.manual import reference


def test_the_reference_is_current():
    assert (ROOT / "help" / "reference.md").read_text(encoding="utf-8") == reference(), "run make reference"


@pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)
def test_a_tool_has_its_page_and_help(tool):
    assert (ROOT / "help" / f"{tool.page}.md").exists()
    assert all(parameter.help.endswith(".") for parameter in tool.parameters().values())


@pytest.mark.parametrize("method", [method for method in METHODS if method.module])
def test_a_method_is_public_and_its_defaults_stand_only_in_the_catalog(method):
    assert getattr(mpscore, method.__name__) is method
    arguments = inspect.signature(importlib.import_module(method.module).learn).parameters.values()
    assert all(argument.default is argument.empty for argument in arguments)


def test_settings_are_checked_in_python_too():
    with pytest.raises(mpscore.InputError, match="'deep' is not one of wide, binary, full"):
        mpscore.Vqmps(search="deep")
    assert repr(mpscore.Vqmps(template=(7, 5))) == "Vqmps(template=[7, 5, 1])"

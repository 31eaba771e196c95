"""Every message of the core, as a dialog would show it."""

import ast
import re

import pytest

from mpscore.catalog.tools import TOOLS
from mpscore.catalog.wording import FLAG, Wording
from tests.made_up import ROOT


def texts_of_the_core():
    for path in sorted((ROOT / "mpscore").rglob("*.py")):
        if path.name not in ("cli.py", "wording.py"):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            for node in ast.walk(tree):
                if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                    yield node.value


TEXTS = [text for text in texts_of_the_core() if FLAG.search(text) or "`" in text]


@pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)
def test_no_message_keeps_a_flag_or_a_command(tool):
    assert len(TEXTS) > 100
    reword = Wording(tool, {})
    made_from_names = [parameter.flag for parameter in tool.parameters().values()]
    assert not [text for text in map(reword, TEXTS + made_from_names) if re.search("--[a-z]|`", text)]


def test_no_help_text_has_a_flag():
    texts = [tool.description() for tool in TOOLS.values()]
    texts += [one.help + one.label for tool in TOOLS.values() for one in tool.parameters().values()]
    assert not [text for text in texts if FLAG.search(text)]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("/tmp/a --top.gpkg is odd. Give --top.", "“--layers” is odd. Give “Top elevation”."),
        ("Name it (--x-field).", "Name it (“X field” in “Prepare boreholes”)."),
        ("Layers (--layers): '--top' is not", "“Layers”: '--top' is not"),
        (
            "It's --type continuous or wells' --value too",
            "It's “Variable type: continuous” or wells' “Value field” too",
        ),
        ("Pick --realization of `convert`.", "Pick “Realization” in “Convert or export”."),
        ("Use `objects`.", "Use “Training image from objects”."),
    ],
)
def test_labels_and_names_take_the_place_of_flags_and_paths_but_not_of_users_text(message, shown):
    assert Wording(TOOLS["auto"], {"/tmp/a --top.gpkg": "--layers"})(message) == shown


def test_qgis_process_is_told_the_id_too():
    assert Wording(TOOLS["auto"], {}, with_ids=True)("Give --x-field.") == "Give “X field” [X_FIELD]."


@pytest.mark.parametrize("text", ["100-200", "200, 100", "100 to 200", [100, 200]])
def test_a_range_may_be_written_as_people_do(text):
    assert TOOLS["objects"].parameters()["width"].check(text) == [100, 200]

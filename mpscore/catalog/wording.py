"""Messages in the words of a dialog.

The core has one way to name each thing in an error, a warning or a note: a parameter by its flag, another tool by its
id in backticks, and an input by its path. So each can be put in the words of whoever shows the message.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Choice
from mpscore.catalog.tools import TOOLS

FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?![\w-])")
_USERS_TEXT = r"""(?<!\w)'[^'\n]*'(?!\w)|"[^"\n]*\""""  # as repr() quotes it
_SETTING = rf"{FLAG.pattern}(?: of `([\w-]+)`)?(?P<word> [a-z-]+)?"
_LIKELIEST_HOMES = ("boreholes", "auto")  # of a parameter that several other tools have


class Wording:
    """`names` has what to call each path. With `with_ids`, a label is followed by its id, for `qgis_process`."""

    def __init__(
        self, tool: type[Tool], names: Mapping[str, str], with_ids: bool = False, tr: Callable[[str], str] = str
    ) -> None:
        self._tool, self._names, self._with_ids, self._tr = tool, names, with_ids, tr

    def __call__(self, message: str) -> str:
        for parameter in self._tool.parameters().values():
            message = message.replace(f"{parameter.label} ({parameter.flag})", parameter.flag)
        paths = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True))) or "(?!)"
        # One pass, so that no name is read again as a flag.
        return re.sub(rf"{_SETTING}|`(?P<tool>[\w-]+)`|(?P<path>{paths})|{_USERS_TEXT}", self._reword, message)

    def _reword(self, found: re.Match[str]) -> str:
        if found["path"]:
            return _quoted(self._names[found["path"]])
        if found["tool"] in TOOLS:
            return _quoted(self._tr(TOOLS[found["tool"]].title))
        name = (found[1] or "").replace("-", "_")
        home = self._home_of(name, found[2])
        if home is None:
            return found[0]
        parameter, word = home.parameters()[name], found["word"] or ""
        label = self._tr(parameter.label)
        if isinstance(parameter, Choice) and word.strip() in parameter.choices:
            label, word = f"{label}:{word}", ""
        place = "" if home is self._tool else f" in {_quoted(self._tr(home.title))}"
        return _quoted(label) + f" [{name.upper()}]" * self._with_ids + place + word

    def _home_of(self, name: str, tool_id: str | None) -> type[Tool] | None:
        """The tool in whose dialog the user finds a parameter."""
        if tool_id is None and self._with_ids and name in self._tool.parameters():
            return self._tool
        tools = [TOOLS.get(tool_id or "", self._tool), *(TOOLS[one] for one in _LIKELIEST_HOMES), *TOOLS.values()]
        return next((tool for tool in tools if name in tool.parameters().keys() - tool.hidden), None)


def _quoted(text: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"

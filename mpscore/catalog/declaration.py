"""The base classes that tools and methods are declared with."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeVar

from mpscore.catalog.parameters import Output, Parameter, Switch, as_list
from mpscore.catalog.python_help import explained, keywords
from mpscore.model.errors import InputError
from mpscore.model.system import shell_line

_SETTINGS_HEADING = "\n\nArgs:\n"
_Options = TypeVar("_Options")
_Method = TypeVar("_Method", bound="Method")


class Settings:
    """A class lists parameters as its attributes; an instance holds checked values for them."""

    id: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, **values: Any) -> None:
        parameters = self.parameters()
        for name in values.keys() - parameters.keys():
            alike = difflib.get_close_matches(name, parameters, 1)
            raise InputError(f"{self.id} has no setting {name!r}." + "".join(f" Did you mean {a!r}?" for a in alike))
        for name, parameter in parameters.items():
            setattr(self, name, parameter.check(values.get(name)))

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        attributes = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        found = [(name, value) for name, value in attributes.items() if isinstance(value, Parameter)]
        return dict(sorted(found, key=lambda entry: not entry[1].positional))

    @classmethod
    def description(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "").partition(_SETTINGS_HEADING)[0]

    def values(self) -> dict[str, Any]:
        return {name: parameter.check(getattr(self, name)) for name, parameter in self.parameters().items()}

    def pick(self, names: Iterable[str]) -> dict[str, Any]:
        """The values of those of the names that are among its parameters."""
        parameters = self.parameters()
        return {name: getattr(self, name) for name in names if name in parameters}

    def part(self, kind: type[_Options]) -> _Options:
        """A dataclass, with the values of the parameters that share its fields' names."""
        return kind(**self.pick(inspect.signature(kind).parameters))

    def changed(self) -> dict[str, Any]:
        """The values that are not the defaults."""
        return {name: value for name, value in self.values().items() if value != self.parameters()[name].default}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.changed().items())})"


class Method(Settings):
    """A way to simulate. `module` has its `learn`, or is empty; `takes` names the inputs that it can honour."""

    module: ClassVar[str]
    takes: ClassVar[frozenset[str]]
    #: Bytes of memory that a realization needs for each cell: so many, and so many more per facies.
    memory: ClassVar[tuple[int, int]] = (8, 0)
    #: With the setting `paper`, these take the place of the defaults.
    published: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        """Lets `help()` show the settings."""
        if "id" in vars(cls):
            parameters = cls.parameters().values()
            cls.__doc__ = cls.description() + _SETTINGS_HEADING + explained(parameters)
            cls.__signature__ = inspect.Signature(keywords(parameters))  # type: ignore[attr-defined]

    def effective(self: _Method) -> _Method:
        """A checked copy, with the paper's values where they apply."""
        values = self.values()
        return type(self)(**({**values, **self.published, **self.changed()} if values.get("paper") else values))


class Tool(Settings):
    """A command and a Processing algorithm. An instance is a job.

    `workflow` is "module:function", and is called with a `Run` and the job.
    """

    group: ClassVar[str]
    page: ClassVar[str]  # of the manual
    workflow: ClassVar[str]
    method: ClassVar[type[Method] | None] = None
    #: Parameters that its dialog leaves out. Scripts and models can still give them.
    hidden: ClassVar[frozenset[str]] = frozenset()
    #: Further words by which the toolbox finds it.
    keywords: ClassVar[str] = ""
    #: What it writes into a `Folder`: the files' names and labels, by the results' names.
    files: ClassVar[dict[str, tuple[str, str]]] = {}
    #: The numbers that the workflow returns, and their labels.
    results: ClassVar[dict[str, str]] = {}
    #: Where its inputs came from: for each `path`, the `layer` and `source` in a GIS, and checksums once it has run.
    sources: Sequence[dict[str, str]] = ()

    def outputs(self) -> dict[str, str]:
        """The paths of those that are asked for."""
        return {name: path for name, path in self.changed().items() if isinstance(self.parameters()[name], Output)}

    def command_line(self) -> str:
        words = ["mpscore", *(["simulate"] if self.method else []), self.id]
        for name, value in self.values().items():
            parameter = self.parameters()[name]
            if value == parameter.default and not parameter.positional:
                continue
            if isinstance(parameter, Switch):
                words.append(parameter.flag)
                continue
            for item in as_list(value) if parameter.repeated else [value]:
                words += [parameter.text(item)] if parameter.positional else [parameter.flag, parameter.text(item)]
        return shell_line(words)

"""The base classes that tools and methods are declared with."""

from __future__ import annotations

import difflib
import inspect
import shlex
from typing import Any, ClassVar

from mpscore.catalog.parameters import Parameter, RasterInputs, Switch
from mpscore.model.errors import InputError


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
        return inspect.cleandoc(cls.__doc__ or "")

    def values(self) -> dict[str, Any]:
        return {name: parameter.check(getattr(self, name)) for name, parameter in self.parameters().items()}

    def changed(self) -> dict[str, Any]:
        """The values that are not the defaults."""
        return {name: value for name, value in self.values().items() if value != self.parameters()[name].default}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.changed().items())})"


class Method(Settings):
    """A way to simulate. `module` has its `learn`; `takes` names the inputs that it can honour."""

    module: ClassVar[str]
    takes: ClassVar[frozenset[str]]
    #: Bytes of memory that a realization needs for each cell: so many, and so many more per facies.
    memory: ClassVar[tuple[int, int]] = (8, 0)


class Tool(Settings):
    """A command and a Processing algorithm. An instance is a job.

    `workflow` is "module:function", and is called with a `Run` and the parameters by name.
    """

    group: ClassVar[str]
    page: ClassVar[str]  # of the manual
    workflow: ClassVar[str]
    method: ClassVar[type[Method] | None] = None
    hidden: ClassVar[frozenset[str]] = frozenset()
    #: The numbers that the workflow returns, and their labels.
    results: ClassVar[dict[str, str]] = {}

    def command_line(self) -> str:
        words = ["mpscore", *(["simulate"] if self.method else []), self.id]
        for name, value in self.values().items():
            parameter = self.parameters()[name]
            if value == parameter.default and not parameter.positional:
                continue
            if isinstance(parameter, Switch):
                words.append(parameter.flag)
                continue
            for item in value if isinstance(parameter, RasterInputs) else [value]:
                words += [parameter.text(item)] if parameter.positional else [parameter.flag, parameter.text(item)]
        return shlex.join(words)

"""A checked model."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Self

from branescope import _native
from branescope._origin import Origin
from branescope._watcher import Watcher
from branescope._words import words

if TYPE_CHECKING:
    from branescope._native import _Description, _Source


class Model(Origin):
    """A checked model, made by `Model.open` or `Model.parse`. It never changes.

    It holds its own text, so a pickled model needs no file.
    """

    __module__ = "branescope"

    _description: _Description

    def __init__(self, *_: object) -> None:
        raise TypeError("a model is made by `Model.open(path)` or `Model.parse(text)`")

    @classmethod
    def _of(cls, description: _Description) -> Self:
        model = cls.__new__(cls)
        model._description = description
        return model

    @classmethod
    def open(
        cls,
        path: str | PathLike[str],
        *,
        observe: Mapping[str, str] | None = None,
        scale: float | None = None,
        two_way: bool = False,
        entry: str | None = None,
    ) -> Self:
        """Read a model file, SBML or an archive, or else the built-in model of that name.

        Args:
            path: The file, or the name of a built-in model.
            observe: Observables to add, each with its expression.
            scale: With SBML, the number of molecules in one unit of amount.
            two_way: With SBML, run a reaction backwards while its law is negative.
            entry: With an archive, the file in it to read.

        Raises:
            ModelError: There is no such model, or it is not valid.
        """
        options = words(observe=observe, scale=scale, two_way=two_way, entry=entry)
        with Watcher() as watcher:
            return cls._of(_native.open(watcher, path, options))

    @classmethod
    def parse(
        cls,
        text: str,
        *,
        observe: Mapping[str, str] | None = None,
        scale: float | None = None,
        two_way: bool = False,
    ) -> Self:
        """Read a model from its text, which may be SBML. The keywords are those of `open`."""
        options = words(observe=observe, scale=scale, two_way=two_way)
        with Watcher() as watcher:
            return cls._of(_native.parse(watcher, text, options))

    @property
    def name(self) -> str:
        """What messages call the model."""
        return self._description[0]

    @property
    def source(self) -> str:
        """The text in the model language. For SBML, it is the translation."""
        return self._description[1]

    @property
    def observables(self) -> list[str]:
        """The names of the observables, in the model's order."""
        return list(self._description[2])

    @property
    def params(self) -> dict[str, float]:
        """The value of each param and rate. `set` and `sweep` take these names."""
        return dict(self._description[3])

    def _source(self) -> _Source:
        return self.name, self.source, False

    def _watcher(self) -> Watcher:
        return Watcher(self._description[4])

    def __repr__(self) -> str:
        return f"<branescope.Model {self.name!r}>"

    def _repr_html_(self) -> str:
        from html import escape

        return f'<pre style="max-height: 40em; overflow: auto">{escape(self.source)}</pre>'

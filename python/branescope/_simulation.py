"""One run with its history."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Self

from branescope import _native
from branescope._model import Model
from branescope._origin import Origin, Sharing
from branescope._watcher import Watcher
from branescope._words import scalar, words

if TYPE_CHECKING:
    from branescope._native import _Source


class Simulation(Origin):
    """One run of a model, which can be stepped, rewound, changed, saved and debugged.

    It is the run that the command line takes with the same options. After Ctrl-C or a `RunError`
    it is at the last step that it took. `copy.copy` gives a simulation that goes its own way.

    Args:
        model: The model to run.
        seed: The seed. By default one is drawn.
        set: Other values for params and rates.
        run_index: Which run of the seed's ensemble to take, counting from 0.
        sharing: How equal cells are shared.
        max_species: The most species that the machine may hold.
    """

    __module__ = "branescope"

    def __init__(
        self,
        model: Model,
        *,
        seed: int | None = None,
        set: Mapping[str, float] | None = None,
        run_index: int | None = None,
        sharing: Sharing | None = None,
        max_species: int | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError("a simulation needs a `Model`, such as `Model.open(path)` gives")
        options = words(
            seed=seed, set=set, run_index=run_index, sharing=sharing, max_species=max_species
        )
        with model._watcher() as watcher:
            self._session = _native.Session(watcher, model._source(), options)

    @classmethod
    def restore(cls, path: str | PathLike[str]) -> Self:
        """Open a snapshot. The run goes on as the saved one would have, and can be rewound."""
        simulation = cls.__new__(cls)
        with Watcher() as watcher:
            simulation._session = _native.Session.restore(watcher, path)
        return simulation

    def save(self, path: str | PathLike[str]) -> None:
        """Write a snapshot, which `restore` and the debugger open. It never overwrites a model."""
        with Watcher() as watcher:
            self._session.save(watcher, path)

    @property
    def model(self) -> Model:
        """The model that is run."""
        return Model._of(self._session.model(Watcher()))

    @property
    def seed(self) -> int:
        """The seed of the run."""
        return self._session.position(Watcher())[0]

    @property
    def steps(self) -> int:
        """The number of reactions and events so far."""
        return self._session.position(Watcher())[1]

    @property
    def time(self) -> float:
        """The time of the last step, or a later one that `run_until` has reached."""
        return self._session.position(Watcher())[2]

    def _travel(self, command: str) -> bool:
        with Watcher() as watcher:
            return self._session.travel(watcher, command)

    def step(self, steps: int = 1) -> bool:
        """Take some steps. Return False if no reaction is left before the last of them."""
        return self._travel(f"step {scalar('steps', steps)}")

    def back(self, steps: int = 1) -> bool:
        """Undo some steps. Return False if the start comes first. `step` takes them again."""
        return self._travel(f"back {scalar('steps', steps)}")

    def run_until(self, time: float) -> None:
        """Go to the state that is in force at a time. An earlier time rewinds the run."""
        self._travel(f"goto t={scalar('time', time)}")

    def apply(self, effect: str) -> None:
        """Apply an event's effect now, such as `add 100 * Drug`, `set k = 2` or `remove @cell`.

        If the run was rewound, this replaces its future.
        """
        with Watcher() as watcher:
            self._session.apply(watcher, effect)

    def observe(self, expression: str) -> float:
        """Return the value of an observable, or of an expression such as `count(@cell) / 2`.

        A count is an `int` with every digit, and a condition is a `bool`.
        """
        return self._session.observe(Watcher(), expression)

    def why(self, name: str = "") -> str:
        """Say why an action, a rule or an event can or cannot fire. The default is all of them."""
        return self.command(f"why {name}")

    def command(self, line: str) -> str:
        """Run any command of the debugger, and return its text. `help` lists the commands."""
        with Watcher() as watcher:
            return self._session.command(watcher, line)

    def debug(self) -> None:
        """Open the debugger's screen at this state. The simulation is then where the user quit.

        Without a terminal, as in a notebook, this writes a snapshot to the working folder and
        prints the command that opens it.
        """
        # This import is slow, and the command does not need it.
        from branescope import _screen

        if _screen.has_terminal():
            self._session = _screen.visit(self._session)
        else:
            _screen.leave_snapshot(self._session)

    def _source(self) -> _Source:
        return self._session.snapshot(Watcher())

    def _watcher(self) -> Watcher:
        return self.model._watcher()

    def __getstate__(self) -> _Source:
        return self._source()

    def __setstate__(self, source: _Source) -> None:
        with Watcher() as watcher:
            self._session = _native.Session(watcher, source, [])

    def __repr__(self) -> str:
        seed, steps, time = self._session.position(Watcher())
        place = f"seed {seed}, step {steps}, time {time:g}"
        return f"<branescope.Simulation of {self.model.name!r}, {place}>"

    def _repr_svg_(self) -> str:
        return self._session.drawing(Watcher())

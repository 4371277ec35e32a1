"""What can be asked of a model from its start, and of a simulation from its present state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias

from branescope import _native
from branescope._errors import UsageError
from branescope._watcher import Watcher
from branescope._words import words

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd

    from branescope._native import _Source

Sharing: TypeAlias = Literal["flat", "cow", "norm"]


class Chance(float):
    """A probability, which is known to lie between `least` and `most`."""

    __module__ = "branescope"

    least: float
    most: float


class Origin(ABC):
    """A state from which runs start."""

    @abstractmethod
    def _source(self) -> _Source:
        """Return the text of the model or of the snapshot."""

    @abstractmethod
    def _watcher(self) -> Watcher:
        """Return a watcher that does not repeat the model's warnings."""

    def run(
        self,
        *,
        until: float | None = None,
        samples: int | None = None,
        times: Iterable[float] | str | None = None,
        each_step: bool = False,
        steps: int | None = None,
        stop: str | None = None,
        runs: int | None = None,
        each_run: bool = False,
        exact: bool = False,
        set: Mapping[str, float] | None = None,
        sweep: Mapping[str, Iterable[float] | str] | None = None,
        histogram: str | None = None,
        bin: float | None = None,
        cells: str | None = None,
        lineage: str | None = None,
        seed: int | None = None,
        run_index: int | None = None,
        resume: bool = False,
        sharing: Sharing | None = None,
        max_species: int | None = None,
        max_states: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        shards: int | None = None,
    ) -> pd.DataFrame:
        """Return the table that `branescope run` prints for the options of the same names.

        The table's `attrs` hold the seed, the other fields of `--format json`, and `notes`.
        A simulation stays where it is, because the runs start from a copy of its state.

        Args:
            until: The time of the last row. With `exact`, `math.inf` gives the long run.
            samples: The number of equal intervals up to `until`. The default is 100.
            times: The times of the rows, in place of `until` and `samples`.
            each_step: Give a row at the start and after every step.
            steps: The most steps that a run takes. Without `until`, the default is a million.
            stop: A condition that ends a run. With `runs`, there is a row for each run's end.
            runs: Give the mean and the standard deviation over this many runs.
            each_run: Give the rows of every run, in place of their statistics.
            exact: Solve the master equation, in place of taking runs.
            set: Other values for params and rates.
            sweep: The values that params or rates take in turn. Several names give a grid.
            histogram: `E per S`, to count the cells S that have each value of E.
            bin: The width of the histogram's bins.
            cells: `[E, … per] S`, for a row for each species of cell S.
            lineage: `[E, … per] S`, for a row for each cell S that has lived in one run.
            seed: The seed. By default a model draws one, and a simulation keeps its own.
            run_index: Which single run of the seed's ensemble to take, counting from 0.
            resume: From a simulation, leave out the rows before its time.
            sharing: How equal cells are shared.
            max_species: The most species that the machine may hold.
            max_states: The most states that `exact` may hold.
            threads: The number of threads. The default is one for each core, or one in a shard.
            executor: Spread the runs over this executor. The result is the same.
            shards: The number of tasks for the executor. The default is 64.

        Raises:
            UsageError: An option is refused.
            ModelError: The model cannot start with the values of `set` or `sweep`.
            RunError: A run has met a limit or a faulty rate.
        """
        keywords: dict[str, object] = dict(locals())
        del keywords["self"], keywords["executor"], keywords["shards"]
        # These imports are slow, and the command does not need them.
        from branescope._frame import data_frame
        from branescope._shards import spread

        if shards is not None and executor is None:
            raise UsageError("`shards` is the number of tasks for `executor`, which is not given")
        with self._watcher() as watcher:
            if executor is not None:
                return data_frame(spread(watcher, executor, shards, self._source(), keywords))
            return data_frame(_native.run(watcher, self._source(), words(**keywords)))

    def newick(
        self,
        lineage: str,
        *,
        until: float | None = None,
        steps: int | None = None,
        stop: str | None = None,
        set: Mapping[str, float] | None = None,
        seed: int | None = None,
        run_index: int | None = None,
    ) -> str:
        """Return the lineage that `run` gives as a table, as a Newick tree for each founder."""
        options = words(lineage=lineage, until=until, steps=steps, stop=stop)
        options += words(set=set, seed=seed, run_index=run_index)
        with self._watcher() as watcher:
            return _native.newick(watcher, self._source(), options)

    def chance(
        self,
        condition: str,
        *,
        by: float | None = None,
        set: Mapping[str, float] | None = None,
        max_states: int | None = None,
    ) -> Chance:
        """Return the exact probability that a condition ever holds, or holds by a time.

        If only bounds are known, the result is their middle, and a warning gives them.
        """
        options = words(set=set, max_states=max_states)
        with self._watcher() as watcher:
            value, least, most = _native.chance(watcher, self._source(), options, condition, by)
        chance = Chance(value)
        chance.least, chance.most = least, most
        return chance

    def wait(
        self,
        condition: str,
        *,
        set: Mapping[str, float] | None = None,
        max_states: int | None = None,
    ) -> float:
        """Return the exact mean time until a condition holds. It is infinite if a run can miss."""
        options = words(set=set, max_states=max_states)
        with self._watcher() as watcher:
            return _native.wait(watcher, self._source(), options, condition)

    def steady(
        self,
        expression: str,
        *,
        set: Mapping[str, float] | None = None,
        max_states: int | None = None,
    ) -> float:
        """Return the exact mean of an expression in the long run."""
        options = words(set=set, max_states=max_states)
        with self._watcher() as watcher:
            return _native.steady(watcher, self._source(), options, expression)

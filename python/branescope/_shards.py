"""Spreads a job over an executor."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Executor, wait
from typing import TYPE_CHECKING, TypeVar

from branescope import _native
from branescope._errors import UsageError
from branescope._watcher import Watcher
from branescope._words import words

if TYPE_CHECKING:
    from branescope._native import _Source, _Table

_DEFAULT_SHARDS = 64
_POLL_INTERVAL = 0.2

_Result = TypeVar("_Result")


def _take_shard(source: _Source, options: list[str]) -> tuple[str, list[str]]:
    messages: list[str] = []
    return _native.shard(lambda new, _: messages.extend(new), source, options), messages


def _take_whole(source: _Source, options: list[str]) -> tuple[_Table, list[str]]:
    messages: list[str] = []
    return _native.run(lambda new, _: messages.extend(new), source, options), messages


def _gather(
    watcher: Watcher,
    executor: Executor,
    task: Callable[[_Source, list[str]], tuple[_Result, list[str]]],
    source: _Source,
    parts: list[list[str]],
) -> list[_Result]:
    """Do a task for each list of options, and give the warnings that the workers have collected."""
    futures = []
    try:
        for options in parts:
            futures.append(executor.submit(task, source, options))
        pending = set(futures)
        while pending:
            done, pending = wait(pending, _POLL_INTERVAL, FIRST_EXCEPTION)
            for future in done:
                future.result()
            watcher([], f"{len(parts) - len(pending)} of {len(parts)} shards")
    finally:
        for future in futures:
            future.cancel()
    results = [future.result() for future in futures]
    news = Counter(text for _, texts in results for text in texts if text not in watcher.told)
    for text, times in news.items():
        watcher([f"{text} (in {times} of {len(parts)} shards)" if parts[1:] else text], None)
    return [result for result, _ in results]


def spread(
    watcher: Watcher,
    executor: Executor,
    shards: int | None,
    source: _Source,
    keywords: dict[str, object],
) -> _Table:
    """Return the table that `_native.run` would. A job that is no ensemble goes to one worker."""
    shards = _DEFAULT_SHARDS if shards is None else operator.index(shards)
    if shards < 1:
        raise UsageError("`shards` must be 1 or more")
    # An iterator of values can be read only once, so the options are written only once.
    options = words(**keywords)
    ensemble = _native.divide(watcher, source, options)
    if ensemble is None:
        return _gather(watcher, executor, _take_whole, source, [options])[0]
    seed, runs = ensemble
    # An executor usually has a worker for each core.
    defaults = {"seed": seed, "threads": 1}
    options += words(**{name: it for name, it in defaults.items() if keywords[name] is None})
    count = min(shards, runs)
    parts = [options + words(shard=f"{index + 1}/{count}") for index in range(count)]
    return _native.merge(watcher, _gather(watcher, executor, _take_shard, source, parts))

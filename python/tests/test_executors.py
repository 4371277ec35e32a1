"""An executor gives the same digits as one process."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from branescope import Model, ModelWarning, RunError, Simulation, UsageError


@pytest.fixture(scope="module", params=["processes", "dask"])
def executor(request: pytest.FixtureRequest) -> Iterator[Executor]:
    if request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
        with cluster, Client(cluster) as client:
            yield client.get_executor()


def assert_same(spread: pd.DataFrame, whole: pd.DataFrame) -> None:
    pd.testing.assert_frame_equal(spread, whole, check_exact=True)
    assert spread.attrs == whole.attrs


@pytest.mark.parametrize(
    "keywords",
    [
        {"runs": 7},
        {"runs": 4, "sweep": {"make": [10, 20]}},
        {"sweep": {"make": [10, 20]}},
        {"runs": 4, "each_run": True},
        {"runs": 4, "histogram": "size per @cell", "bin": 0.25},
        {"runs": 4, "cells": "size, P per @cell"},
        {"runs": 5, "stop": "N >= 4"},
        {"lineage": "size per @cell"},
    ],
    ids=" ".join,
)
def test_shards_merge_to_the_same_table(executor: Executor, keywords: dict[str, Any]) -> None:
    model = Model.open("adder")
    keywords = {"until": 0.7, "set": {"cells": 2}, "seed": 3, **keywords}
    assert_same(model.run(executor=executor, shards=3, **keywords), model.run(**keywords))


def test_a_drawn_seed_is_common_to_the_shards(executor: Executor, decay: Model) -> None:
    table = decay.run(times=iter([1, 2]), runs=70, executor=executor)
    assert_same(table, decay.run(times=[1, 2], runs=70, seed=table.attrs["seed"]))


def test_shards_start_from_a_simulation(executor: Executor, decay: Model) -> None:
    sim = Simulation(decay, seed=1, run_index=2)
    sim.run_until(0.5)
    assert_same(sim.run(until=1, runs=5, executor=executor), sim.run(until=1, runs=5))


def test_errors_and_warnings_come_back(executor: Executor, decay: Model) -> None:
    with pytest.raises(RunError, match=r"run \d stopped: .* limit of 3 species"):
        Model.open("adder").run(until=9, runs=2, set={"cells": 1}, max_species=3, executor=executor)
    with pytest.warns(ModelWarning, match=r"stopped after 1 step.*in 2 of 2 shards"):
        decay.run(until=99, steps=1, runs=2, seed=1, executor=executor)


def test_a_mistake_is_found_before_any_task(decay: Model) -> None:
    closed = ThreadPoolExecutor()
    closed.shutdown()
    for keywords in {"stop": "Y > 1"}, {"shards": 0}:
        with pytest.raises(UsageError):
            decay.run(runs=2, executor=closed, **keywords)

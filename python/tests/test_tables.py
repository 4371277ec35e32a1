"""`run` gives the command's numbers, and the exact questions give the known answers."""

import json
import math
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

from branescope import Model, ModelWarning, Simulation

Compare = Callable[[pd.DataFrame, str], None]
Command = Callable[[str], str]

CASES = [
    ({"until": 60, "samples": 3}, "--until 60 --samples 3"),
    ({"until": 9, "samples": 3, "runs": 20}, "--until 9 --samples 3 --runs 20"),
    ({"times": np.array([2, 0.1]), "run_index": 3}, "--times 0.1,2 --run-index 3"),
    ({"times": "0:1:0.5", "runs": 2, "each_run": True}, "--times 0,0.5,1 --runs 2 --each-run"),
    ({"steps": 5, "each_step": True, "sharing": "flat"}, "--steps 5 --each-step --sharing flat"),
    (
        {"times": [50], "sweep": {"amount": range(0, 301, 300)}, "set": {"period": 0.7}},
        "--times 50 --sweep amount=0,300 --set period=0.7",
    ),
    (
        {"times": [50], "histogram": "Drug per @cell", "bin": 2, "runs": 2},
        "--times 50 --histogram 'Drug per @cell' --bin 2 --runs 2",
    ),
    ({"times": [50], "cells": "Drug per @cell"}, "--times 50 --cells 'Drug per @cell'"),
    ({"until": 3, "lineage": "Drug per @cell"}, "--until 3 --lineage 'Drug per @cell'"),
    ({"until": 3, "stop": "cells >= 110", "runs": 9}, "--until 3 --stop 'cells >= 110' --runs 9"),
]


@pytest.mark.parametrize(("keywords", "options"), CASES, ids=[it[1] for it in CASES])
def test_a_table_is_the_commands(
    keywords: dict[str, Any], options: str, assert_printed: Compare
) -> None:
    table = Model.open("dosing").run(seed=2, **keywords)
    assert_printed(table, f"run dosing --seed 2 {options}")


def test_exact_results_are_the_commands(decay: Model, assert_printed: Compare) -> None:
    table = decay.run(until=1, samples=2, exact=True, sweep={"k": [1, 2]})
    assert_printed(table, "run decay.brane --until 1 --samples 2 --exact --sweep k=1,2")
    assert table["x-mean"].iloc[-1] == pytest.approx(10 * math.exp(-2), rel=1e-9)
    assert table.attrs["notes"][0].startswith("at k=1: 11 states")


def test_runs_from_a_simulation_are_those_from_its_snapshot(
    decay: Model, assert_printed: Compare
) -> None:
    sim = Simulation(decay, seed=1)
    sim.run_until(0.5)
    sim.apply("add 5 * X")
    sim.save("s.ron")
    assert_printed(sim.run(until=1, samples=4, runs=5), "run s.ron --until 1 --samples 4 --runs 5")
    assert sim.run(until=1, samples=4, resume=True)["time"].tolist() == [0.5, 0.75, 1]
    assert sim.time == 0.5


def test_newick_is_the_commands(command: Command) -> None:
    trees = Model.open("adder").newick("@cell", until=2, seed=1, set={"cells": 2})
    assert trees.count(";") == 2
    assert trees == command(
        "run adder --lineage @cell --until 2 --seed 1 --set cells=2 --format newick"
    )


def test_the_attributes_are_the_fields_of_json_and_repeat_the_run(command: Command) -> None:
    model = Model.open("dosing")
    table = model.run(until=1, samples=1, runs=3)
    seed = table.attrs["seed"]
    assert table.equals(model.run(until=1, samples=1, runs=3, seed=seed))
    fields = json.loads(
        command(f"run dosing --until 1 --samples 1 --runs 3 --seed {seed} --format json")
    )
    del fields["columns"], fields["rows"]
    assert table.attrs == {**fields, "notes": []}


def test_counts_keep_every_digit() -> None:
    text = "molecule X  param n = 1  init n * @c[999999999999999999 * X]  observe x = count(X)"
    model = Model.parse(text)
    column = model.run(times=[0])["x"]
    assert (column.dtype, column[0]) == (np.int64, 10**18 - 1)
    assert model.run(times=[0], set={"n": 10**17 + 1})["x"][0] == (10**18 - 1) * (10**17 + 1)


def test_a_table_can_be_changed_and_can_be_empty() -> None:
    model = Model.open("dosing")
    table = model.run(times=[0], seed=1)
    table.loc[0, "cells"] = 7
    assert table["cells"].tolist() == [7]
    assert model.run(times=[0], cells="@cell & has(Drug)").shape == (0, 4)


def test_a_swept_param_may_have_the_name_of_a_column() -> None:
    model = Model.parse("param run = 1  molecule X  init run * X  observe x = X")
    with pytest.warns(ModelWarning, match="two columns are named `run`"):
        table = model.run(times=[0], sweep={"run": [3]}, each_run=True)
    assert table.columns.tolist() == ["run", "run", "time", "x"]
    assert table.iloc[0].tolist() == [3, 0, 0, 3]


def test_sbml_is_read_from_a_path_or_from_text(project: Path, assert_printed: Compare) -> None:
    path = project / "tests/fixtures/sbml/molar.xml"
    for model in Model.open(path, scale=100), Model.parse(path.read_text(), scale=100):
        table = model.run(until=1, samples=2, seed=1)
        assert_printed(table, f"run '{path}' --scale 100 --until 1 --samples 2 --seed 1")


def test_a_pickled_model_needs_no_file(decay: Model, folder: Path) -> None:
    pickled = pickle.dumps(Model.open("decay.brane", observe={"twice": "2 * X"}))
    (folder / "decay.brane").unlink()
    model = pickle.loads(pickled)
    assert (model.observables, model.params) == (["x", "twice"], {"n": 10, "k": 1})
    assert model.run(until=1, seed=1)["twice"].equals(2 * decay.run(until=1, seed=1)["x"])


def test_questions_have_their_known_answers(decay: Model, command: Command) -> None:
    chance, wait = decay.chance("X == 0", by=2), decay.wait("X == 0")
    assert chance == pytest.approx((1 - math.exp(-2)) ** 10, rel=1e-9)
    assert wait == pytest.approx(sum(1 / n for n in range(1, 11)), rel=1e-9)
    assert decay.wait("X == 0", set={"k": 2}) == pytest.approx(wait / 2, rel=1e-9)
    printed = command("decay.brane --batch -x 'chance X == 0 by 2' -x 'wait X == 0'")
    assert [chance, wait] == [float(line) for line in printed.split()]
    assert (decay.chance("X > 10"), decay.wait("X > 10")) == (0, math.inf)
    queue = Model.parse("molecule X  rule a in top: 0 -> X at 3  rule b: X -> 0 at 2  init void")
    assert queue.steady("X") == pytest.approx(1.5, rel=1e-9)


def test_a_model_answers_for_every_draw_and_a_simulation_for_its_own() -> None:
    model = Model.parse("molecule X  rule decay: X -> 0 at 1  init poisson(10) * X")
    assert model.chance("X == 0", by=1) == pytest.approx(math.exp(-10 / math.e), rel=1e-8)
    sim = Simulation(model, seed=1)
    assert sim.chance("X == 0", by=1) == pytest.approx((1 - 1 / math.e) ** sim.observe("X"))


def test_a_chance_that_is_not_settled_gives_its_bounds() -> None:
    walk = Model.parse("molecule X  rule a: X -> 2 * X at 1.1  rule b: X -> 0 at 1  init X")
    with pytest.warns(ModelWarning, match="The chance is between"):
        chance = pickle.loads(pickle.dumps(walk.chance("X == 0", max_states=20)))
    assert chance.least < 1 / 1.1 < chance.most
    assert chance == pytest.approx((chance.least + chance.most) / 2)

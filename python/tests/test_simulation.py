"""A simulation steps, rewinds, saves and shows itself."""

import copy
import pickle
import shlex
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import pytest

from branescope import Model, Simulation, UsageError


@pytest.fixture
def dosed() -> Simulation:
    sim = Simulation(Model.open("dosing"), seed=1)
    sim.run_until(50)
    sim.apply("add 100 * Drug")
    sim.step(10)
    return sim


def state(sim: Simulation) -> tuple[int, float, str]:
    return sim.steps, sim.time, sim.command("term")


def test_it_is_the_debuggers_run(dosed: Simulation, command: Callable[[str], str]) -> None:
    steps = "-x 'goto t=50' -x 'add 100 * Drug' -x 'step 10' -x 'print cells' -x 'why kill'"
    printed = command(f"dosing --seed 1 --batch {steps}")
    assert printed.endswith(f"\n{dosed.observe('cells')}\n{dosed.why('kill')}\n")


def test_values_have_their_types(dosed: Simulation) -> None:
    values = [dosed.observe(text) for text in ("cells", "cells + 0.5", "cells > 0")]
    assert [type(value) for value in values] == [int, float, bool]


def test_it_rewinds_past_an_effect_and_makes_it_again(dosed: Simulation) -> None:
    before = state(dosed)
    assert dosed.back(500)
    assert dosed.step(500)
    assert state(dosed) == before
    dosed.run_until(1)
    assert (dosed.time, dosed.observe("drug")) == (1, 0)
    assert not dosed.back(10**6)
    assert dosed.steps == 0


def test_it_says_when_no_reaction_is_left(decay: Model) -> None:
    sim = Simulation(decay, seed=1, set={"n": 3})
    assert sim.step(2)
    assert not sim.step(2)
    sim.run_until(1000)
    assert (sim.steps, sim.time) == (3, 1000)


def through_a_file(sim: Simulation) -> Simulation:
    sim.save(Path("a run.ron"))
    return Simulation.restore("a run.ron")


@pytest.mark.parametrize(
    "duplicate", [through_a_file, copy.copy, lambda sim: pickle.loads(pickle.dumps(sim))]
)
def test_a_duplicate_has_the_same_past_and_future(
    dosed: Simulation, duplicate: Callable[[Simulation], Simulation]
) -> None:
    other, steps = duplicate(dosed), dosed.steps
    other.step(50)
    assert dosed.steps == steps
    dosed.step(50)
    assert state(other) == state(dosed)
    assert other.back(100)
    dosed.back(100)
    assert (other.seed, state(other)) == (1, state(dosed))


def test_saving_spares_a_model(decay: Model) -> None:
    with pytest.raises(UsageError, match="a model would be lost"):
        Simulation(decay).save("decay.brane")
    assert Model.open("decay.brane").source == decay.source


def test_it_takes_the_debuggers_commands(decay: Model) -> None:
    sim = Simulation(decay, seed=1)
    sim.command("break X <= 4")
    assert sim.command("continue").endswith("Breakpoint 1: X <= 4.")
    assert sim.observe("X") == 4


def test_threads_take_turns(dosed: Simulation) -> None:
    steps = dosed.steps
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(dosed.step, [3] * 40))
    assert dosed.steps == steps + 120


def test_without_a_terminal_debug_leaves_a_new_snapshot(
    dosed: Simulation, folder: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    (folder / "branescope-1.ron").write_text("mine")
    dosed.debug()
    program, path = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert program == "branescope"
    assert state(Simulation.restore(path)) == state(dosed)
    assert (folder / "branescope-1.ron").read_text() == "mine"


def test_a_notebook_shows_the_source_and_the_drawing() -> None:
    model = Model.parse("# <b> & </pre>\ninit 7 * @vesicle[]")
    assert ElementTree.fromstring(model._repr_html_()).text == model.source
    drawing = ElementTree.fromstring(Simulation(model)._repr_svg_())
    assert drawing.tag.endswith("svg")
    assert "@vesicle" in "".join(drawing.itertext())

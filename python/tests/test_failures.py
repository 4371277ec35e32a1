"""Errors, warnings, Ctrl-C, and input that must not crash the interpreter."""

import io
import math
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import pytest

from branescope import Model, ModelError, ModelWarning, RunError, Simulation, UsageError, _watcher

ENDLESS = (
    "molecule X  rule a in top: 0 -> X at 1e3  rule b: X -> 0 at 1e-3  init void  observe x = X"
)


def test_a_bad_model_has_the_usual_diagnostic() -> None:
    with pytest.raises(ModelError, match=r"(?s)--> model:2:6.*\^.*did you mean `Drug`"):
        Model.parse("molecule Drug\ninit Drog")
    with pytest.raises(ModelError, match="did you mean `dosing`"):
        Model.open("dosng")


@pytest.mark.parametrize(
    ("keywords", "kind", "text"),
    [
        ({"until": -1}, UsageError, "finite time"),
        ({"until": math.nan}, UsageError, "finite time"),
        ({"until": math.inf}, UsageError, "needs --exact"),
        ({"until": 1, "times": [1]}, UsageError, "cannot be used with"),
        ({"times": []}, UsageError, "--times"),
        ({"runs": 0}, UsageError, "whole number from 1"),
        ({"runs": 2.5}, UsageError, "whole number from 1"),
        ({"seed": 2**64}, UsageError, "--seed"),
        ({"runs": 2, "run_index": 1}, UsageError, "for one run"),
        ({"stop": "Y > 1"}, UsageError, "--stop: .*`Y`"),
        ({"shards": 2}, UsageError, "`executor`"),
        ({"set": {"m": 1}}, ModelError, "no such param"),
        ({"sweep": {"k": [-1, 1]}}, ModelError, "not negative"),
        ({"sweep": {"k": [1, -1]}}, ModelError, "at k=-1 of the sweep"),
        ({"until": [1, 2]}, TypeError, "`until` takes a single value"),
        ({"set": "k=2"}, TypeError, "`set` takes a dict"),
    ],
)
def test_a_bad_option_is_named(
    decay: Model, keywords: dict[str, Any], kind: type[Exception], text: str
) -> None:
    with pytest.raises(kind, match=text):
        decay.run(**keywords)


def test_a_run_that_fails_is_an_error_and_a_simulation_outlives_it() -> None:
    model = Model.parse("molecule X  rule r in top: 0 -> X law 2.5 - X  init void  observe x = X")
    with pytest.raises(RunError, match="stopped at step 3"):
        model.run(seed=1)
    with pytest.raises(RunError, match="`--run-index 0` opens it"):
        model.run(seed=1, runs=2)
    sim = Simulation(model, seed=1)
    with pytest.raises(RunError, match="stopped at step 3"):
        sim.step(9)
    assert sim.back()
    assert sim.observe("X") == 2


def test_a_bad_command_changes_nothing(decay: Model) -> None:
    sim = Simulation(decay, seed=1)
    for call, argument in [
        (sim.apply, "add Y"),
        (sim.apply, "step"),
        (sim.observe, "X +"),
        (sim.why, "nothing"),
        (sim.step, -1),
        (sim.run_until, math.nan),
        (sim.command, "quit"),
        (sim.wait, "X"),
        (sim.steady, "Y"),
    ]:
        with pytest.raises(UsageError):
            call(argument)
    assert (sim.steps, sim.observe("X")) == (0, 10)


def test_models_and_snapshots_are_not_confused(decay: Model) -> None:
    Simulation(decay).save("s.ron")
    with pytest.raises(ModelError, match="is a snapshot"):
        Model.open("s.ron")
    with pytest.raises(ModelError, match="is not a snapshot"):
        Simulation.restore("decay.brane")


def test_a_models_warning_comes_once_and_names_the_callers_line(project: os.PathLike[str]) -> None:
    with pytest.warns(ModelWarning, match="misspelt_channel.brane:") as caught:
        model = Model.open(f"{project}/tests/mistakes/misspelt_channel.brane", observe={"t": "1"})
    assert [warning.filename for warning in caught] == [__file__]
    # Any further warning would be an error in these tests.
    model.run(steps=1)
    Simulation(model).run(steps=1)


def test_a_result_that_falls_short_warns(decay: Model) -> None:
    with pytest.warns(ModelWarning, match="stopped after 2 steps, before --until"):
        decay.run(until=99, steps=2, seed=1)
    with pytest.warns(ModelWarning, match="--samples has no effect"):
        decay.run(samples=2)


class Terminal(io.StringIO):
    """A standard error on which another thread presses Ctrl-C, once it has shown progress."""

    def __init__(self) -> None:
        super().__init__()
        self.has_progress = threading.Event()
        self.user = threading.Thread(target=self._interrupt, daemon=True)
        self.user.start()

    def _interrupt(self) -> None:
        self.has_progress.wait()
        os.kill(os.getpid(), signal.SIGINT)

    def isatty(self) -> bool:
        """Claim to be a terminal."""
        return True

    def write(self, text: str) -> int:
        """Keep the text, and end a call that Ctrl-C does not."""
        assert self.getvalue().count("working") < 200
        self.has_progress.set()
        return super().write(text)


@pytest.fixture
def interrupted(monkeypatch: pytest.MonkeyPatch) -> Iterator[Callable[[Callable[[], object]], str]]:
    """Interrupt a call from another thread, and return the progress that the call has shown."""

    def progress_of(call: Callable[[], object]) -> str:
        terminal = Terminal()
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", terminal)
            with pytest.raises(KeyboardInterrupt):
                call()
        *shown, erased, rest = terminal.getvalue().split("\r")
        assert (erased.strip(), rest) == ("", "")
        return shown[1]

    monkeypatch.setattr(_watcher, "_DELAY", 0)
    # With so long an interval, the other thread runs only if the call releases the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield progress_of
    signal.signal(signal.SIGINT, handler)
    sys.setswitchinterval(interval)


@pytest.mark.filterwarnings("ignore::branescope.ModelWarning")
@pytest.mark.parametrize(
    ("call", "progress"),
    [
        (lambda model: model.run(until=1e15), "at step"),
        (lambda model: model.run(until=1, runs=10**12), "of 1000000000000 runs"),
        (lambda model: model.run(until=1e5, exact=True), "state"),
        (lambda model: model.chance("X > 1e9", by=1e9), "state"),
    ],
)
def test_long_calls_show_progress_and_end_on_ctrl_c(
    call: Callable[[Model], object], progress: str, interrupted: Callable[..., str]
) -> None:
    assert progress in interrupted(lambda: call(Model.parse(ENDLESS)))


def test_a_simulation_goes_on_after_ctrl_c(interrupted: Callable[..., str]) -> None:
    sim, fresh = (Simulation(Model.parse(ENDLESS), seed=1) for _ in range(2))
    assert "at step" in interrupted(lambda: sim.run_until(1e15))
    assert sim.step()
    fresh.step(sim.steps)
    assert (sim.time, sim.observe("X")) == (fresh.time, fresh.observe("X"))


DEEP = """
import pickle, threading, pandas
from branescope import Model, ModelError, Simulation

def cells(depth):
    inner = "@v[" * (depth - 1) + "drip_a(0)[]" + "]" * (depth - 1)
    return f"rate a = 1  init {inner}  observe n = count(any)"

def work():
    actions = "rate a = 1  init " + "drip_a(" * 1000 + "0" + ")" * 1000 + "[]  observe n = 1"
    for text in cells(1000), actions:
        model = Model.parse(text)
        model.run(steps=1, runs=2)
        sim = Simulation(model, seed=1)
        sim.step()
        sim = pickle.loads(pickle.dumps(sim))
        sim.back()
        sim.why(), sim.command("term"), sim._repr_svg_()
        sim.observe("(" * 999 + "1" + ")" * 999)
        del model, sim
    try:
        Model.parse(cells(100_000))
    except ModelError as error:
        print("1000 levels" in str(error))

threading.stack_size(128 * 1024)
thread = threading.Thread(target=work)
thread.start()
thread.join()
"""


def test_a_model_nested_1000_deep_works_on_a_small_stack() -> None:
    ended = subprocess.run([sys.executable, "-c", DEEP], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "True\n"), ended.stderr

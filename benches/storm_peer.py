"""Times `explore`, `run --exact`, `steady` and `wait` beside Storm, and checks that Storm reads an export.

    pip install "stormpy>=2"
    python benches/storm_peer.py target/release/branescope
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import stormpy

RING = """ctmc
module ring
  x : [0..99]; y : [0..99]; z : [0..99];
  [] x < 99 -> 60 / (1 + z / 50) : (x' = x + 1);  [] x > 0 -> x : (x' = x - 1);
  [] y < 99 -> 5 + 0.8 * x : (y' = y + 1);        [] y > 0 -> y : (y' = y - 1);
  [] z < 99 -> 5 + 0.8 * y : (z' = z + 1);        [] z > 0 -> z : (z' = z - 1);
endmodule
label "high" = z >= 40;
"""
QUESTIONS = {"steady high": 'LRA=? [ "high" ]', "wait high": 'T=? [ F "high" ]'}
NESTED = """molecule X
rule make in not @tissue & any: 0 -> X law 50 * (X < 99)
rule lose: X -> 0 at 1
init @tissue[@a[], @b[]], @c[]
"""


def ours(*arguments: str, is_cpu_time: bool = False) -> tuple[str, float, float]:
    """The output, the seconds and the peak megabytes."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.argv[1], *arguments], stdout=subprocess.PIPE, text=True)
    assert child.stdout is not None
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    seconds = usage.ru_utime + usage.ru_stime if is_cpu_time else time.perf_counter() - began
    return output, seconds, usage.ru_maxrss / 1e3


def query(model: Any, formula: str) -> float:
    result = stormpy.model_checking(model, stormpy.parse_properties(formula)[0])
    return float(result.get_value(model.initial_states[0]))


def check_export(folder: Path) -> None:
    path = str(folder / "ring.drn")
    ours("explore", "ring", "--set", "most=45", "--export", path)
    theirs = query(stormpy.build_model_from_drn(path), 'P=? [ F<=4 "high" ]')
    chance = float(ours("ring", "--set", "most=45", "--batch", "-x", "chance high by 4")[0])
    assert abs(theirs - chance) < 1e-6, (theirs, chance)
    print(f"Storm reads the export: {theirs:.7f}, and `chance` gives {chance}")


def main(folder: Path) -> None:
    (folder / "ring.sm").write_text(RING)
    (folder / "nested.brane").write_text(NESTED)
    # Ours go first: a child's peak memory starts from its parent's.
    ring, exploring, explore_memory = ours("explore", "ring", "--format", "json")
    rows, solving, exact_memory = ours("run", "ring", "--exact", "--until", "5", "--samples", "1")
    # Both programs answer these on one thread, so CPU time is a fair measure, and a steadier one.
    asked = {command: ours("ring", "--batch", "-x", command, is_cpu_time=True) for command in QUESTIONS}
    nested, nesting, _ = ours("explore", str(folder / "nested.brane"), "--format", "json")

    began, cpu_began = time.perf_counter(), time.process_time()
    model = stormpy.build_model(stormpy.parse_prism_program(str(folder / "ring.sm"), prism_compatibility=True))
    building, cpu_building = time.perf_counter() - began, time.process_time() - cpu_began
    theirs = query(model, 'P=? [ F[5,5] "high" ]')
    both = time.perf_counter() - began

    ring_edges, nested_edges = (json.loads(it)["transitions"] for it in (ring, nested))
    high = float(rows.split()[-1].split(",")[1])
    assert ring_edges == model.nr_transitions and abs(high - theirs) < 1e-6
    print(f"explore: {exploring:.2f} s, Storm {building:.2f} s, ratio {exploring / building:.2f}, in {explore_memory:.0f} MB")
    print(f"--exact: {high} in {solving:.2f} s, Storm {both:.2f} s, ratio {solving / both:.2f}, in {exact_memory:.0f} MB")
    print(f"nested, a transition over ring's: {nesting / nested_edges / (exploring / ring_edges):.2f}")
    for command, formula in QUESTIONS.items():
        answer, seconds, memory = asked[command]
        cpu_began = time.process_time()
        theirs = query(model, formula)
        both = cpu_building + time.process_time() - cpu_began
        # Storm stops iterating at a precision of 1e-6.
        assert abs(float(answer) / theirs - 1) < 1e-5, (command, answer, theirs)
        print(
            f"{command}: {float(answer)} in {seconds:.2f} s, Storm {theirs:.10g} in {both:.2f} s, "
            f"ratio {seconds / both:.2f}, in {memory:.0f} MB"
        )
    check_export(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

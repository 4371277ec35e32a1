"""Times 10,000 short runs of a small network: our package, our command, and rebop's package.

Usage: python benches/python_peer.py [BINARY]

It needs an optimised wheel and `pip install rebop`. BINARY is a command that Cargo has built. The
default is the command that the wheel installs, which also has to start Python.
"""

import resource
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rebop

import branescope

RUNS, UNTIL, SAMPLES, ROUNDS = 10_000, 250, 10, 5
MODEL = """
molecule S, I, R
rule infect:  S, I -> 2 * I  at 1e-4
rule recover: I -> R         at 0.01
init {susceptible} * S, I
observe susceptible = S
observe infected = I
observe recovered = R
"""


def rebop_means(susceptible: int, is_bare: bool) -> Callable[[], float]:
    """Return a job that gives the mean of R at the end. A bare one skips rebop's xarray wrapper."""
    network = rebop.Gillespie()
    network.add_reaction(1e-4, ["S", "I"], ["I", "I"])
    network.add_reaction(0.01, ["I"], ["R"])
    init = {"S": susceptible, "I": 1}

    def public() -> float:
        rng = np.random.default_rng(1)
        ends = [network.run(init, UNTIL, SAMPLES, rng=rng)["R"].values[-1] for _ in range(RUNS)]
        return float(np.mean(ends))

    def bare() -> float:
        network.gillespie.set_init(init)
        runs = (network.gillespie.run(UNTIL, SAMPLES, params={}, seed=it) for it in range(RUNS))
        return float(np.mean([counts["R"][-1] for _, counts in runs]))

    return bare if is_bare else public


def cpu_seconds() -> float:
    """Return the processor time of this process and of its finished children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def compare(binary: str, path: Path, susceptible: int) -> None:
    """Print the times of each contender, and the package's time over theirs."""
    path.write_text(MODEL.format(susceptible=susceptible))
    options = f"--until {UNTIL} --samples {SAMPLES} --runs {RUNS} --seed 1 --threads 1"

    def package() -> float:
        model = branescope.Model.open(path)
        table = model.run(until=UNTIL, samples=SAMPLES, runs=RUNS, seed=1, threads=1)
        return float(table["recovered-mean"].iloc[-1])

    def command() -> float:
        arguments = [binary, "run", str(path), *options.split()]
        printed = subprocess.run(arguments, check=True, capture_output=True, text=True).stdout
        return float(printed.split(",")[-2])

    jobs = {
        "package": package,
        "command": command,
        "rebop": rebop_means(susceptible, is_bare=False),
        "rebop, bare": rebop_means(susceptible, is_bare=True),
    }
    means = {}
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            wall, cpu = time.perf_counter(), cpu_seconds()
            means[name] = job()
            times[name].append((time.perf_counter() - wall, cpu_seconds() - cpu))
    print(f"\n{RUNS} runs of an epidemic among {susceptible + 1}, on one thread")
    for name, spent in times.items():
        seconds = np.median(spent, axis=0)
        ratios = [statistics.median(it) for it in (np.array(times["package"]) / spent).T]
        print(
            f"{name:12} {seconds[0]:6.3f} s, CPU {seconds[1]:6.3f} s; the package takes "
            f"{ratios[0]:.2f}, CPU {ratios[1]:.2f} of that; mean R {means[name]:.2f}"
        )


if __name__ == "__main__":
    installed = str(Path(sysconfig.get_path("scripts"), "branescope"))
    with tempfile.TemporaryDirectory() as folder:
        for size in 199, 999:
            compare(sys.argv[1] if sys.argv[1:] else installed, Path(folder, "sir.brane"), size)

"""Holds branescope's reading of SBML files against libRoadRunner and COPASI.

    pip install libroadrunner copasi-basico
    python benches/sbml_peers.py target/release/branescope FILE.xml...

Initial propensities must equal libRoadRunner's reaction rates, and ensembles must agree with
COPASI's direct method. libRoadRunner's own Gillespie solver is imprecise at timed events.
With --speed it times a step beside COPASI's instead.

With --ode each argument is FILE.xml:UNTIL:SCALE. One run at that scale, with --two-way, must follow
libRoadRunner's solution of the differential equations.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any
from xml.etree import ElementTree

import basico  # type: ignore[import-untyped]
import COPASI  # type: ignore[import-untyped]
import numpy as np
import roadrunner
from numpy.typing import NDArray

MATHML = "{http://www.w3.org/1998/Math/MathML}"
SAMPLES = 5
ROUNDS = 9
RATE_TOLERANCE = 1e-9
# The chance that a file on which both are right fails.
FALSE_ALARM = 0.001
ODE_SAMPLES = 50
# How far a run may stray from the ODE solution, as a share of a species' largest amount.
ODE_TOLERANCE = 0.05
# A species that never has this many molecules is too noisy to compare.
ODE_MOLECULES = 10_000

Ensemble = NDArray[np.float64]  # By run, sample and species.


@dataclass
class Product:
    binary: Path
    file: Path

    def output(self, command: str, *options: object) -> str:
        line = [str(it) for it in (self.binary, command, self.file, *options)]
        done = subprocess.run(line, capture_output=True, encoding="utf-8", check=False)
        if done.returncode != 0:
            raise RuntimeError(done.stderr.strip())
        return done.stdout

    def json(self, command: str, *options: object, seed: int = 1) -> Any:
        return json.loads(self.output(command, "--seed", seed, "--format", "json", *options))


def rate_error(product: Product) -> float:
    """The largest difference from a reaction's rate, relative to the propensities behind it."""
    queue = product.json("inspect")["reactions"]
    ours = {it["channel"]: it["propensity"] for it in queue if it["rule"] == "rule"}
    peer: Any = roadrunner.RoadRunner(str(product.file))
    worst = 0.0
    for name, rate in zip(peer.model.getReactionIds(), peer.model.getReactionRates()):
        forward, backward = ours.get(name, 0.0), ours.get(f"{name}_reverse", 0.0)
        if forward - backward != rate:
            worst = max(worst, abs(forward - backward - rate) / max(forward, backward, abs(rate)))
    return worst


def our_ensemble(product: Product, species: list[str], until: float, runs: int) -> Ensemble:
    options = ("--until", until, "--samples", SAMPLES, "--runs", runs, "--each-run")
    table = product.json("run", *options)
    columns = [table["columns"].index(name) for name in species]
    return np.array(table["rows"], dtype=float)[:, columns].reshape(runs, SAMPLES + 1, -1)


def move_off_whole_numbers(test: ElementTree.Element) -> None:
    """Rewrites `X > 100` as `X > 100.5`, `X == 1` as `X > 0.5 and X < 1.5`, and so on.

    COPASI finds triggers as roots, and goes wrong where a count lands exactly on one.
    """
    operator, counts, bound = test
    shifts = {"gt": [0.5], "geq": [-0.5], "lt": [-0.5], "leq": [0.5], "eq": [-0.5, 0.5]}
    name = operator.tag.removeprefix(MATHML)
    if name not in shifts or bound.tag != f"{MATHML}cn" or len(bound) > 0:
        return
    number = float(bound.text or "")
    if not number.is_integer():
        return
    test[:] = [ElementTree.Element(f"{MATHML}and")]
    for shift, direction in zip(shifts[name], ["lt"] if name[0] == "l" else ["gt", "lt"]):
        part = ElementTree.SubElement(test, f"{MATHML}apply")
        ElementTree.SubElement(part, f"{MATHML}{direction}")
        part.append(counts)
        ElementTree.SubElement(part, f"{MATHML}cn").text = str(number + shift)


def load_in_copasi(product: Product) -> Any:
    """Loads the file so that its amounts are particles and its laws are propensities."""
    text = product.output("convert")
    root = ElementTree.parse(product.file).getroot()
    ElementTree.register_namespace("", root.tag[1:].split("}")[0])
    for reaction in root.iterfind("{*}model/{*}listOfReactions/{*}reaction"):
        if f"rule {reaction.get('id')}_reverse " not in text:
            reaction.set("reversible", "false")
    species = root.iterfind("{*}model/{*}listOfSpecies/{*}species")
    amounts = {it.get("id") for it in species if it.get("hasOnlySubstanceUnits") == "true"}
    for test in root.findall(".//{*}trigger//{*}apply"):
        if len(test) != 3:
            continue
        # The left side must be a sum of amounts, which is whole.
        terms = [it for it in test[1].iter() if it.tag not in (f"{MATHML}apply", f"{MATHML}plus")]
        if all((it.text or "").strip() in amounts for it in terms):
            move_off_whole_numbers(test)
    for parent in list(root.iter()):
        parent[:] = [it for it in parent if not it.tag.endswith(("}notes", "}annotation"))]
    data = basico.load_model_from_string(ElementTree.tostring(root, xml_declaration=True).decode())
    model = data.getModel()
    model.setQuantityUnit("#", COPASI.CCore.Framework_Concentration)
    # Otherwise COPASI turns X * X into X * (X - 1).
    model.setModelType(COPASI.CModel.ModelType_stochastic)
    model.convert2NonReversible()
    model.compileIfNecessary()
    return data


def reacting_species(data: Any) -> list[Any]:
    """COPASI's direct method reports 0 for a species that a rule sets."""
    ruled = COPASI.CModelEntity.Status_ASSIGNMENT
    return [it for it in data.getModel().getMetabolites() if it.getStatus() != ruled]


def copasi_run(data: Any, species: list[Any], until: float, seed: int) -> NDArray[np.float64]:
    columns = [it.getValueReference().getCN().getString() for it in species]
    settings = {"duration": until, "intervals": SAMPLES, "automatic": False, "max_steps": 10**9}
    table = basico.run_time_course_with_output(
        columns, model=data, method="directMethod", use_seed=True, seed=seed, **settings
    )
    return np.array(table, dtype=float)


def z_scores(ours: Ensemble, theirs: Ensemble) -> NDArray[np.float64]:
    """Welch's statistic for each mean and spread, but for those that are fixed and equal."""
    scores = []
    # Around a centre of its own, a species that is seldom there would seem to differ.
    centre = (ours.mean(axis=0) + theirs.mean(axis=0)) / 2
    spreads = [np.abs(it - centre) for it in (ours, theirs)]
    for one, other in ((ours, theirs), spreads):
        gap = np.abs(one.mean(axis=0) - other.mean(axis=0))
        error = np.sqrt((one.var(axis=0, ddof=1) + other.var(axis=0, ddof=1)) / len(one))
        counts = (gap > 1e-6) | (error > 1e-6)
        scores.append(gap[counts] / np.maximum(error[counts], 1e-9))
    return np.concatenate(scores)


def compare(product: Product, steps: int, runs: int) -> bool:
    error = rate_error(product)
    soonest = min(product.json("inspect", "--steps", steps, seed=it)["time"] for it in range(5))
    # Two digits, and a little more, keep the samples off the round times that events have.
    until = float(f"{soonest:.2g}") * 1.001
    data = load_in_copasi(product)
    species = reacting_species(data)
    # While no reaction can fire, COPASI misses timed events. This one touches nothing else.
    basico.add_reaction("peer_tick", " -> peer_ticks", model=data)
    basico.set_reaction_parameters("(peer_tick).v", value=100 / until, model=data)
    theirs = np.array([copasi_run(data, species, until, seed + 1) for seed in range(runs)])
    ours = our_ensemble(product, [it.getSBMLId() for it in species], until, runs)
    scores = z_scores(ours, theirs)
    worst = scores.max(initial=0.0)
    bound = NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / max(len(scores), 1))
    agrees = bool(error <= RATE_TOLERANCE and worst <= bound)
    figures = f"{error:.0e} | {until:.2g} | {len(scores)} | {worst:.1f} | {bound:.1f}"
    print(f"| {product.file.stem} | {figures} | {'yes' if agrees else 'NO'} |", flush=True)
    return agrees


def step_time(run: Callable[[float], object], until: float, steps: int) -> float:
    """Nanoseconds of processor time, less what it takes to start."""

    def seconds(duration: float) -> float:
        before = sum(os.times()[:4])
        run(duration)
        return sum(os.times()[:4]) - before

    return (seconds(until) - seconds(until * 1e-9)) / steps * 1e9


def race(product: Product, steps: int) -> None:
    """COPASI does not count its steps, so it is taken to need as many to reach the same time."""
    state = product.json("inspect", "--steps", steps)
    until, steps, data = state["time"], state["step"], load_in_copasi(product)
    runs: list[Callable[[float], object]] = [
        lambda it: product.json("run", "--until", it, "--samples", 5),
        lambda it: copasi_run(data, reacting_species(data), it, 1),
    ]
    # In turn, so that a noisy spell hits both.
    rounds = [[step_time(run, until, steps) for run in runs] for _ in range(ROUNDS)]
    ours, theirs = sorted(rounds, key=lambda it: it[0] / it[1])[ROUNDS // 2]
    print(f"| {product.file.stem} | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |", flush=True)


def follow_ode(product: Product, until: float, scale: float) -> bool:
    """Compares every species that changes and is plentiful, at every sample."""
    # A little more than was asked for keeps the samples off the round times that inputs switch at.
    until *= 1.0001
    peer: Any = roadrunner.RoadRunner(str(product.file))
    species = peer.model.getFloatingSpeciesIds()
    peer.integrator.relative_tolerance = 1e-9
    peer.integrator.absolute_tolerance = 1e-6 / scale
    # With longer steps the solver can pass over a short pulse.
    peer.integrator.maximum_time_step = until / 10_000
    theirs = np.array(peer.simulate(0, until, ODE_SAMPLES + 1, species))
    options = ("--scale", scale, "--two-way", "--until", until, "--samples", ODE_SAMPLES)
    table = product.json("run", *options)
    columns = [table["columns"].index(name) for name in species]
    ours = np.array(table["rows"], dtype=float)[:, columns]
    largest = np.abs(theirs).max(axis=0)
    moves = np.ptp(theirs, axis=0) > 2 * ODE_TOLERANCE * largest
    counts = moves & (largest * scale >= ODE_MOLECULES)
    # No comparison at all is a failure, and so is a value that is not a number.
    errors = np.abs(ours - theirs).max(axis=0)[counts] / largest[counts]
    worst = errors.max() if counts.any() else np.nan
    agrees = bool(worst <= ODE_TOLERANCE)
    figures = f"{until:.3g} | {scale:.0e} | {counts.sum()} of {moves.sum()} | {worst:.1%}"
    print(f"| {product.file.stem} | {figures} | {'yes' if agrees else 'NO'} |", flush=True)
    return agrees


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare SBML files with libRoadRunner and COPASI")
    parser.add_argument("binary", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--steps", type=int, help="of a run: 20,000, or 5 million with --speed")
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--ode", action="store_true")
    args = parser.parse_args()
    if args.ode:
        print("| file | until | scale | species | largest error | agrees |\n" + "| --- " * 6 + "|")
        cases = [str(it).rsplit(":", 2) for it in args.files]
        followed = [
            follow_ode(Product(args.binary.resolve(), Path(file)), float(until), float(scale))
            for file, until, scale in cases
        ]
        return 0 if all(followed) else 1
    products = [Product(args.binary.resolve(), file) for file in args.files]
    if args.speed:
        print("| file | ns a step | COPASI's | ratio |\n" + "| --- " * 4 + "|")
        for product in products:
            race(product, args.steps or 5_000_000)
        return 0
    print("| file | rate error | until | comparisons | largest Z | bound | agrees |")
    print("| --- " * 7 + "|")
    results = [compare(product, args.steps or 20_000, args.runs) for product in products]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())

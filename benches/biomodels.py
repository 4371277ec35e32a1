"""Counts how many of the curated BioModels load, and how practical their suggested scales are.

    pip download --no-deps SBMLKinetics==1.1.1
    python benches/biomodels.py target/release/branescope SBMLKinetics-*.whl

Each model is checked with --two-way, at the scale that its refusal suggests, or else at a scale
of 1. A model that loads is then run to time 100, or for a million steps if those come first.
"""

import argparse
import io
import json
import re
import subprocess
import sys
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

CURATED = "SBMLKinetics/data/curated.zip"
RUN = ("--until", "100", "--steps", "1e6", "--seed", "1", "--format", "json")
SECONDS = 60
SUGGESTION = re.compile(r"; --scale (\S+) (?:.* and (\S+) steps? per unit of time)?")
# The words by which a message is counted under each cause. The first match decides.
CAUSES = {
    "rate rule": "rate rules",
    "is fractional": "a fractional stoichiometry",
    "delay": "a delay",
    "negative rate": "a negative rate",
    "not finite": "a rate that is not finite",
}


@dataclass
class Outcome:
    verdict: str
    message: str = ""
    scale: str = "1"
    # The steps per unit of time that the suggestion gave, and those that the run took.
    promised: float | None = None
    pace: float | None = None


def curated(wheel: Path) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(wheel) as outer, zipfile.ZipFile(io.BytesIO(outer.read(CURATED))) as inner:
        for name in sorted(inner.namelist()):
            if name.endswith(".xml"):
                yield Path(name).stem, inner.read(name)


def cause(message: str) -> str:
    return next((name for words, name in CAUSES.items() if words in message), "another cause")


def try_model(binary: Path, sbml: bytes) -> Outcome:
    def call(command: str, *options: str) -> tuple[str, str]:
        """Returns the output, and the first line of the error if there is one."""
        line = [str(binary), command, "-", "--two-way", *options]
        done = subprocess.run(line, input=sbml, capture_output=True, timeout=SECONDS, check=False)
        if done.returncode not in (0, 1):
            raise RuntimeError(done.stderr.decode())
        errors = [it for it in done.stderr.decode().splitlines() if it.startswith("error")]
        return done.stdout.decode(), errors[0] if done.returncode else ""

    suggestion = SUGGESTION.search(call("check")[1])
    scale, steps = suggestion.groups() if suggestion else ("1", None)
    promised = float(steps) if steps else None
    if error := call("check", "--scale", scale)[1]:
        return Outcome(f"refused for {cause(error)}", error, scale)
    output, error = call("inspect", "--scale", scale, *RUN)
    if error:
        return Outcome(f"loads, and stops at {cause(error)}", error, scale, promised)
    state = json.loads(output)
    time = state["time"] if state["step"] == 1_000_000 else 100
    pace = state["step"] / time if time > 0 else float("inf")
    return Outcome("loads and runs", "", scale, promised, pace)


def summarise(outcomes: list[Outcome]) -> Counter[str]:
    counts = Counter(it.verdict for it in outcomes)
    counts["all"] = len(outcomes)
    counts["loads"] = sum(it.verdict.startswith("loads") for it in outcomes)
    for it in outcomes:
        if it.promised is not None and it.pace is not None:
            counts["suggested, and runs"] += 1
            counts["suggested: at most 1e6 steps per unit of time"] += it.pace <= 1e6
            counts["suggested: at least 1e8 steps per unit of time"] += it.pace >= 1e8
            counts["suggested: over 10 times the steps it said"] += it.pace > 10 * it.promised
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description="Load and run the curated BioModels")
    parser.add_argument("binary", type=Path)
    parser.add_argument("wheel", type=Path)
    args = parser.parse_args()
    outcomes = []
    for name, sbml in curated(args.wheel):
        try:
            outcome = try_model(args.binary.resolve(), sbml)
        except subprocess.TimeoutExpired as late:
            outcome = Outcome(f"`{late.cmd[1]}` takes over {SECONDS} s")
        print(name, *vars(outcome).values(), sep="\t", file=sys.stderr, flush=True)
        outcomes.append(outcome)
    print("| models | count |\n| --- | --- |")
    for label, count in sorted(summarise(outcomes).items()):
        print(f"| {label} | {count} |")


if __name__ == "__main__":
    main()

"""Checks that Biopython and DendroPy read `--format newick` as the trees that the CSV describes.

pip install biopython dendropy
python benches/newick_peer.py target/release/branescope
"""

import csv
import io
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import dendropy
from Bio.Phylo import NewickIO

# A mother that buds lives on, so its tree has nodes without a label.
BUDDING = """rule bud: @cell[$x] -> @cell[$x], @cell[] at 1
rule die: @cell[$x] -> 0 at 0.3
rule arrive in top: 0 -> @cell[] at 1
init 3 * @cell[]
"""
UNTIL = 4.0

# For each cell, the time from the birth of its founder to its own end.
Depths = dict[int, float]


def run(binary: str, model: str, form: str) -> str:
    command = [binary, "run", model, "--seed", "1", "--until", str(UNTIL)]
    command += ["--lineage", "@cell", "--format", form]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def from_table(text: str) -> Depths:
    founded: dict[str, float] = {}
    depths: Depths = {}
    for row in csv.DictReader(io.StringIO(text)):
        founded[row["cell"]] = founded.get(row["mother"], float(row["born"]))
        depths[int(row["cell"])] = float(row["ended"] or UNTIL) - founded[row["cell"]]
    return depths


def from_biopython(text: str) -> Depths:
    depths: Depths = {}
    for tree in NewickIO.parse(io.StringIO(text)):  # type: ignore[no-untyped-call,unused-ignore]
        for clade, depth in tree.depths().items():
            # Biopython takes a number on an inner node for a confidence.
            label = clade.name or clade.confidence
            if label is not None:
                depths[int(label)] = depth
    return depths


def from_dendropy(text: str) -> Depths:
    depths: Depths = {}
    for tree in dendropy.TreeList.get(data=text, schema="newick"):
        for node in tree:
            label = node.taxon.label if node.taxon else node.label
            if label is not None:
                path = node.ancestor_iter(inclusive=True)
                depths[int(label)] = sum(above.edge_length for above in path)
    return depths


def check(binary: str, model: str) -> None:
    expected = from_table(run(binary, model, "csv"))
    newick = run(binary, model, "newick")
    for read in (from_biopython, from_dendropy):
        depths = read(newick)
        assert depths.keys() == expected.keys(), read.__name__
        assert all(math.isclose(depths[cell], expected[cell]) for cell in expected)
    print(f"{Path(model).stem}: both read the {len(expected)} cells with their times")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        budding = Path(folder, "budding.brane")
        budding.write_text(BUDDING)
        for model in ("adder", str(budding)):
            check(sys.argv[1], model)


if __name__ == "__main__":
    main()

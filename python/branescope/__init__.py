"""Exact stochastic simulation of membrane models and SBML, with a time-travelling debugger.

A `Model` gives tables of runs and exact results. A `Simulation` is one run, which can be stepped,
rewound, changed and opened on the debugger's screen.

    model = branescope.Model.open("dosing")
    table = model.run(until=60, samples=3, runs=20, seed=2)

    sim = branescope.Simulation(model, seed=1)
    sim.run_until(50)
    print(sim.why("kill"))
"""

from branescope import _native
from branescope._errors import Error, ModelError, ModelWarning, RunError, UsageError
from branescope._model import Model
from branescope._origin import Chance
from branescope._simulation import Simulation

__all__ = [
    "Chance",
    "Error",
    "Model",
    "ModelError",
    "ModelWarning",
    "RunError",
    "Simulation",
    "UsageError",
]
__version__: str = _native.VERSION

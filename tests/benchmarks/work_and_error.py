"""python -m tests.benchmarks.work_and_error [PICTURE]: time against error for each scheme, and for exponax and py-pde.

The manual's picture is assets/docs/work-and-error.png.
"""

import sys
from importlib.util import find_spec

from matplotlib.figure import Figure

from solver import Scenario
from tests.benchmarks.errors import auto_trials, converged, fixed_trials, processor
from tests.benchmarks.peer_runs import EPSILON, coarsening, exponax_trial, py_pde_trials

SCHEMES = {"be": "BE", "cn": "CN, 2 iterations", "imex1": "IMEX1", "imex2": "IMEX2"}


def our_curves(scenario, steps):
    """Each against a converged run with its own flux."""
    exact = converged(scenario.replace({"scheme.flux": "points"}))
    curves = {"auto": [*auto_trials(scenario, converged(scenario), (1e-2, 1e-3, 1e-4))]}
    for name, label in SCHEMES.items():
        iterated = scenario.replace({"scheme": {"name": "cn", "iterations": 2}}) if name == "cn" else scenario
        curves[label] = [*fixed_trials(iterated, exact, steps, name)]
    return curves


def mixture():
    scenario = coarsening(128, 2)
    exact = converged(scenario)
    curves = our_curves(scenario, (5e-3, 1.25e-3, 3e-4))
    if find_spec("exponax"):
        for order in (2, 4):
            curves[f"exponax, ETDRK{order}"] = [exponax_trial(scenario, exact, order, n) for n in (1600, 2400, 4800)]
    if find_spec("pde"):
        formulas = {"u": f"laplace(u**3 - u - {EPSILON**2}*laplace(u))"}
        curves["py-pde, Euler"] = py_pde_trials(formulas, scenario, (5e-5, 2.5e-5))
    return curves


def film():
    scenario = Scenario.preset("dewetting").replace({"time": {"end": 300, "frames": 1}})
    return our_curves(scenario, (0.2, 0.07, 0.025))


def main(picture=None):
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = {"A mixture coarsens (128², 2 time units)": mixture, "A film dewets (128², to t = 300)": film}
    for axes, (title, measure) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        print(title)
        for label, trials in measure().items():
            kept = [each for each in trials if each.error < 10]
            print(f"  {label:<18}{'; '.join(map(str, kept))}", flush=True)
            style = {"lw": 2.5} if label == "auto" else {"lw": 1, "ls": "-" if label in SCHEMES.values() else "--"}
            axes.loglog([t.seconds for t in kept], [t.error for t in kept], marker="o", ms=4, label=label, **style)
        axes.set(title=title, xlabel=f"seconds on {processor()}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("error in time, over the standard deviation")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    if picture:
        figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""With alpha = 1, each stiff term is stable at steps far beyond its explicit limit. With little alpha it is not."""

import pytest

from solver import Breakdown, Scenario, Simulation

RIPPLES = {
    "equation.name": "custom",
    "equation.potential": "0",
    "initial.formula": "1 + cos(x)*sin(y)/20 + rand()/1000",
}
DROP = {
    "equation": {"name": "custom", "mobility": "M", "potential": "(1 - u^2)^2/4", "kappa": 0.03, "M": 0.001},
    "initial.formula": "tanh((1.5 - sqrt(0.8*(x - pi)^2 + 1.2*(y - pi)^2))/0.245)",
}
NOISE = {"equation.name": "system", "initial": {"kind": "noise", "mean": 0, "amplitude": 0.5}}
STIFF = {
    "relaxation": RIPPLES | {"equation.mobility": "0", "fields.u.relaxation": "5*(1 + u^2)"},
    "wall": RIPPLES | {"fields.u.wall_energy": "20*u^2", "grid.walls": ["x"]},
    "Stokes": DROP | {"flow.viscosity": 0.02, "time.step": 0.02},
    "inertia": DROP | {"flow": {"viscosity": 0.01, "density": 0.03}, "time.step": 0.02},
    "coupled mobilities": NOISE
    | {
        "equation.energy": "grad2(a)/2 + 2*grad2(b) + 1.8*grad2(a, b)",
        "fields": {"a.mobility": {"a": "1", "b": "0.9"}, "b.mobility": {"a": "0.9", "b": "1"}},
    },
    "opposed weights": NOISE | {"equation.energy": "exp(-2*sin(x))*grad2(u)/2", "fields.u.mobility": "exp(2*sin(x))"},
    "sixth order": NOISE
    | {"equation.energy": "lap(u)^2/2 + 30*grad2(u)", "fields.u": {"mobility": "2 + sin(x)", "relaxation": "10"}},
}


def last_sample(name, scheme, alpha):
    """After 60 steps, with the energy as a share of that at the start."""
    scenario = Scenario({"grid": {"points": [48, 48], "lengths": ["2*pi", "2*pi"]}, "time.step": 0.1} | STIFF[name])
    simulation = Simulation(scenario.replace({"scheme": {"name": scheme, "alpha": alpha}, "time.end": 100}))
    start = simulation.sample.energy
    for _ in range(60):
        simulation.step()
    return simulation.sample._replace(energy=simulation.sample.energy / start)


@pytest.mark.parametrize("name", STIFF)
def test_alpha_of_one_is_stable(name):
    assert last_sample(name, "imex2", 1).energy < 1
    with pytest.raises(Breakdown):
        last_sample(name, "imex2", 0.01)


@pytest.mark.parametrize("scheme", ["be", "imex1"])
@pytest.mark.parametrize("name", [name for name in STIFF if name not in ("Stokes", "inertia")])
def test_the_schemes_that_damp_every_stiff_wave_never_raise_the_energy(name, scheme):
    sample = last_sample(name, scheme, 1)
    assert sample.energy < 1 and sample.rises == 0

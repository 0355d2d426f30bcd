import tracemalloc

import pytest

from solver import Scenario, Simulation
from solver.simulation import arrays_needed


@pytest.mark.parametrize("scheme", ["imex2", "auto"])
@pytest.mark.parametrize("preset", ["dewetting", "three-liquids", "shear-layer", "film-profile"])
def test_a_run_holds_no_more_arrays_than_it_is_said_to_need_and_at_least_half(preset, scheme):
    scenario = Scenario.preset(preset).replace({"scheme.name": scheme})
    if scenario.grid.ndim == 1:  # so that the arrays outweigh all else
        scenario = scenario.replace({"grid.points": [8192]})
    Simulation(scenario).step()  # compiling is not counted
    tracemalloc.start()
    try:
        simulation = Simulation(scenario)
        for _ in range(4):
            simulation.step()
        simulation.frame()
        arrays = tracemalloc.get_traced_memory()[1] / (8 * scenario.grid.size)
    finally:
        tracemalloc.stop()
    assert arrays <= arrays_needed(scenario) <= 2 * arrays

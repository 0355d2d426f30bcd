"""The field that a measure is asked of."""

from collections.abc import Mapping

import numpy as np

from solver.errors import InputError
from solver.scenario import Scenario

Fields = np.ndarray | Mapping[str, np.ndarray]  # one field, or several by name as in `Frame.fields`


def chosen(scenario: Scenario, fields: Fields, field: str | None) -> tuple[Mapping[str, np.ndarray], str]:
    """The arrays by name, and the name of the one that is meant. That is the first, unless `field` names another."""
    names = scenario.equation.field_names
    if (name := field or names[0]) not in names:
        raise InputError(f"There is no field {name}. The fields are {', '.join(names)}.")
    return (fields if isinstance(fields, Mapping) else {name: fields}), name

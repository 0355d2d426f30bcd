"""The sidebar's fields, made from a scenario's params, and what each input means as a change of settings."""

import math
from collections.abc import Mapping
from typing import Any

import param

from app.forms import form
from app.forms.labels import parameter_label
from solver import Scenario
from solver.scenario import SETTINGS, declared, splitting_key
from solver.simulation import needs_restart

MORE = "More settings"
_HEADINGS = {"equation": "Equation", "scheme": "Scheme", "time": "Scheme", "initial": "Start", "grid": "Grid"}
_DEFAULT_TOLERANCE = 1e-3


def fields_for(scenario: Scenario, sections: tuple[str, ...] = tuple(_HEADINGS)) -> list[form.Field]:
    """One field for each setting that applies, under its section's heading or in the fold."""
    applying, level = declared(scenario), splitting_key(scenario.equation)
    dynamic = scenario["scheme.alpha"] is not None
    plain: list[form.Field] = []
    folded: list[form.Field] = []
    for section in sections:
        if (title := form.heading(_HEADINGS[section])) not in plain:
            plain.append(title)
        keys = [key for key in applying if key.startswith(f"{section}.") and not (key == level and dynamic)]
        for key in sorted(keys, key=lambda key: (not key.endswith(".name"), key not in (level, "scheme.alpha"))):
            metadata = applying[key].metadata or {}
            if metadata.get("hidden"):
                continue
            if key in (level, "scheme.alpha"):
                plain.append(_splitting(level, dynamic))
            made = _field(key, applying[key], scenario[key], level)
            if key != level and (metadata.get("rare") or key == "scheme.m2"):
                folded.append(made | {"fold": MORE})
            else:
                plain.append(made)
            if key == "time.step":
                about = "Choose each h to meet a tolerance, and never let the energy rise."
                plain.append(
                    {
                        "key": "automatic",
                        "kind": "switch",
                        "label": "Automatic",
                        "value": bool(scenario["time.tolerance"]),
                        "help": about,
                    }
                )
        plain += _extras(scenario, section)
    return plain + folded


def _field(key: str, parameter: param.Parameter, value: Any, level: str) -> form.Field:
    made = form.field(key, parameter, value, on_release=needs_restart(key))
    if key not in SETTINGS:
        made["label"] = parameter_label(key)
        made.setdefault("slider", form.slider(_span_for(value), value))
    if key == "scheme.alpha":
        made["help"] = made["help"].replace(SETTINGS["scheme.m2"].label, SETTINGS[level].label)
    return made


def _span_for(value: float) -> tuple[float, float]:
    """A range for a parameter of which nothing is known but its value."""
    decade = 10 ** math.floor(math.log10(2 * abs(value) or 1))
    reach = next(step * decade for step in (1, 2, 5, 10) if step * decade >= 1.5 * abs(value))
    return (-reach if value < 0 else 0), reach


def _splitting(level: str, dynamic: bool) -> form.Field:
    name = SETTINGS[level].label
    about = f"Dynamic splitting follows the largest mobility; static splitting keeps {name} fixed."
    return form.choice("dynamic", "Splitting", {True: "Dynamic α", False: f"Static {name}"}, dynamic, about)


def _extras(scenario: Scenario, section: str) -> list[form.Field]:
    model = scenario.equation
    if section == "equation" and model.name != "custom" and model.can_be_typed:
        return [form.button("edit", "Edit this equation", "Type your own M(u) and W(u), starting from these.")]
    if section == "initial" and scenario["initial.kind"] == "file":
        return [{"key": "file", "kind": "note", "label": f"From {scenario['initial.path']}"}]
    return []


def changes_for(scenario: Scenario, key: str, value: Any, max_mobility: float, mean: float) -> Mapping[str, Any]:
    """The settings that an input stands for. Other settings follow where they must, so that it can succeed alone."""
    if key == "automatic":
        return {"time.tolerance": _DEFAULT_TOLERANCE if value else None}
    if key == "dynamic":
        # The static level begins where the dynamic one stands, so that the switch alone changes little.
        level = (scenario["scheme.alpha"] or 1) * scenario.equation.kappa * max_mobility
        return (
            {"scheme.alpha": 1.0}
            if value
            else {"scheme.m2": 0.0, splitting_key(scenario.equation): float(f"{level:.2g}")}
        )
    if key in ("grid.points", "grid.lengths") and isinstance(value, list):
        other = "grid.lengths" if key == "grid.points" else "grid.points"
        if key == "grid.lengths" and len(value) == 1:
            value = value * scenario.grid.ndim
        return {key: value, other: (scenario[other] + scenario[other][-1:] * 2)[: len(value) or 1]}
    if key == "initial.kind" and value == "formula":
        waves = "*".join(
            f"cos({2 * math.pi * 3 / length:.6g}*{axis})"
            for axis, length in zip("xyz", scenario.grid.lengths, strict=False)
        )
        return {"initial.formula": f"{round(mean, 3) + 0:g} + 0.02*{waves}"}
    if key == "initial.kind" and scenario["initial.kind"] in ("formula", "file"):
        return {key: value, "initial.mean": round(mean, 3) + 0} | _cutoff(scenario)
    return {key: value} | (_cutoff(scenario) if key == "initial.kind" else {})


def _cutoff(scenario: Scenario) -> dict[str, float]:
    """Enough waves to look random in this box."""
    return {
        "initial.cutoff": max(scenario["initial.cutoff"], float(f"{12 * math.pi / max(scenario.grid.lengths):.2g}"))
    }

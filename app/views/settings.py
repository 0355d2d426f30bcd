"""The sidebar: the preset, the scenario's settings, and those of a twin run."""

from functools import partial
from typing import Any

from app import content
from app.forms import controls, form
from app.forms.drafts import Drafts
from app.session.experiment import Experiment
from app.session.lab import Lab
from solver import InputError, Scenario
from solver.equations import EQUATIONS
from solver.scenario import splitting_key
from solver.simulation import needs_restart

_TWIN = "twin "  # begins the key of each of the twin's fields
_DRAFT = "draft "  # begins the value of each entry in the menu of presets that is the visitor's own work
_SHARED = ("time.end", "time.frames", "edit")


class SettingsView:
    def __init__(self, lab: Lab) -> None:
        self._lab, self.form = lab, form.Form(self._input)
        self._errors: dict[str, str] = {}
        self._drafts = Drafts()
        lab.param.watch(lambda event: self._drafts.follow(event.old, event.new), "scenario")
        lab.param.watch(self._settled, ["scenario", "contrast"])
        lab.channel.on("compare", lambda on: lab.ask(partial(self._compare, on), on_error=self._cannot_compare))
        self._draw()

    def _settled(self, *_events: Any) -> None:
        self._errors.clear()
        self._lab.send(state={"compare": self._lab.contrast is not None})
        self._draw()

    def _draw(self) -> None:
        scenario, contrast = self._lab.scenario, self._lab.contrast
        fields = [self._preset_field(scenario)]
        if contrast is not None:
            twin = controls.fields_for(scenario.replace(contrast), ("scheme", "time", "equation"))
            own = [made for made in twin if made["kind"] != "heading" and made["key"] not in _SHARED]
            fields.append(form.heading("Run B"))
            for made in own:
                rare = (
                    {"fold": "More settings of run B"} if "fold" in made or made["key"].startswith("equation.") else {}
                )
                if not needs_restart(made["key"]):
                    fields.append(made | rare | {"key": _TWIN + made["key"], "owner": "run B"})
        shared = controls.fields_for(scenario)
        fields += [
            form.heading("Run A") if contrast is not None and made == form.heading("Scheme") else made
            for made in shared
        ]
        self.form.show_fields([made | {"error": self._errors.get(made["key"])} for made in fields])

    def _preset_field(self, scenario: Scenario) -> form.Field:
        presets = content.presets()
        options = {name: preset.title for name, preset in presets.items()}
        same = next(
            (name for name, preset in presets.items() if preset.title == scenario.title and preset == scenario), ""
        )
        if not same:
            options = {
                "": f"{scenario.title} (edited)"
                if scenario.title in options.values()
                else scenario.title or "Your own",
                **options,
            }
        options |= {
            _DRAFT + name: f"Your formulas: {draft.equation.label}" for name, draft in self._drafts.kept.items()
        }
        about = scenario.description or "A preset sets everything below."
        return form.choice("preset", "Preset", options, same, about, kind="select")

    def _input(self, key: str, value: Any) -> None:
        lab = self._lab
        answer: dict[str, Any] = {"then": lambda _: self._accepted(key), "on_error": partial(self._refused, key)}
        if key == "preset":
            drafts = {_DRAFT + name: draft for name, draft in self._drafts.kept.items()}
            lab.load((content.presets() | drafts).get(value, lab.scenario), **answer)
        elif key == "equation.name":
            lab.load(
                self._drafts.kept.get(value) or Scenario.preset(EQUATIONS[value].preset).replace({key: value}), **answer
            )
        elif key == "edit":
            lab.load(lab.scenario.as_typed(), contrast=lab.contrast, **answer)
        elif (key, value) == ("initial.kind", "file"):
            lab.show(side="files")
            self.form.redraw()
        else:
            lab.ask(partial(self._change, key, value), **answer)

    def _change(self, key: str, value: Any, experiment: Experiment) -> None:
        simulation = experiment.runs[-1 if key.startswith(_TWIN) else 0].simulation
        scenario, now = simulation.scenario, simulation.sample
        changes = controls.changes_for(
            scenario, key.removeprefix(_TWIN), value, now.max_mobility, now.mass / scenario.grid.volume
        )
        if key.startswith(_TWIN):
            experiment.change_twin(changes)
        else:
            self._lab.change(experiment, changes)

    def _accepted(self, key: str) -> None:
        if self._errors.pop(key, None):
            self._draw()

    def _refused(self, key: str, error: InputError) -> None:
        # Beside its own widget, a message need not repeat the key and the value.
        text = str(error)
        if error.key == key.removeprefix(_TWIN) and text.startswith(error.key) and (reason := text.partition(": ")[2]):
            text = reason[0].upper() + reason[1:]
        self._errors = {key: text}
        self._draw()

    def _compare(self, on: bool, experiment: Experiment) -> None:
        scenario = experiment.scenario
        level = splitting_key(scenario.equation)
        # To begin with, the twin shows what too much splitting does.
        key = level if scenario["scheme.alpha"] is None else "scheme.alpha"
        if on:
            self._lab.start(scenario, {key: 20 * (scenario[key] or 0.05)})
            self._lab.runner.playing = True
        else:
            experiment.drop_twin()

    def _cannot_compare(self, error: InputError) -> None:
        self._lab.notify(error)
        self._settled()

"""The list of fitted families to pick from, and the two that are overlaid."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, cast

import numpy as np
from ipywidgets import HTML, Checkbox, Dropdown, Select, VBox

import modelcore as mc
from modelcore.analysis.candidates import named_families
from widgets.kit.binding import Binding, View
from widgets.kit.parts import HIDDEN, LIVE, part
from widgets.kit.theme import aligned, note, reveal, styled
from widgets.panels.comparisons import Rivals
from widgets.panels.observed import PerData, identity

_OWN = "own"


@dataclass(frozen=True)
class Ranked:
    """The fits to some data, best first, with a line of the list for each."""

    models: dict[str, mc.Distribution] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    #: HTML on what the ranking warned of and skipped.
    remarks: str = ""
    #: What the ranking notes of each fit.
    notes: dict[str, str] = field(default_factory=dict)


def _line(name: str, gap: str = "", distance: str = "") -> str:
    return aligned(f"{name:<17}{gap:>6}{distance:>7}")


def _explained(reasons: Mapping[str, str]) -> str:
    """Give each reason once, after the families that it holds for."""
    return "".join(
        f"<div><b>{', '.join(k for k, v in reasons.items() if v == reason)}</b>: "
        f"{escape(reason)}</div>"
        for reason in dict.fromkeys(filter(None, reasons.values()))
    )


def rank(data: Any, fit_shift: bool = False) -> Ranked:
    with warnings.catch_warnings(record=True, action="always") as caught:
        ranking = mc.fit_all(data, fit_shift=fit_shift)
    table = ranking.table
    gaps = [
        f"{gap:.1f}" if gap < 1000 else f"{gap:.0f}" for gap in table["aic"] - table["aic"].min()
    ]
    marked = [name + "*" * bool(note) for name, note in table["note"].items()]
    lines = [
        _line(*cells) for cells in zip(marked, gaps, table["ks"].map("{:.3f}".format), strict=True)
    ]
    remarks = "".join(
        f'<div class="inputlab-warning">{escape(str(w.message))}</div>' for w in caught
    )
    if flaws := _explained(table["note"].to_dict()):
        remarks += f"<details><summary>* in the list marks a flaw</summary>{flaws}</details>"
    if reasons := _explained(ranking.skipped):
        summary = f"<summary>{len(ranking.skipped)} families were skipped</summary>"
        remarks += f"<details>{summary}{reasons}</details>"
    return Ranked(
        dict(zip(table.index, ranking.models, strict=True)), lines, remarks, table["note"].to_dict()
    )


def _distinct(ranked: Ranked, shown: Any) -> list[str]:
    """Name the best models that would not lie hidden under the shown one, or under each other."""
    x, seen = shown.ppf(np.linspace(0.02, 0.98, 25)), [shown]
    names: list[str] = []
    for name, model in ranked.models.items():
        sound = model.discrete == shown.discrete and not ranked.notes[name]
        if (
            len(names) < 2
            and sound
            and all(np.abs(model.cdf(x) - other.cdf(x)).max() > 0.01 for other in seen)
        ):
            seen.append(model)
            names.append(name)
    return names


class Choices(View):
    """With no data, it lists the families, and picking one keeps the mean and the spread."""

    def __init__(self, binding: Binding, ranked: Ranked | None) -> None:
        self._binding = binding
        self._rankings = PerData(self._rank)
        if ranked:
            self._rankings.keep(binding.model, ranked)
        self._ranked: Ranked | None = None
        #: The model that the user brought, which stays in the list beside the ranking's own fits.
        self._own = None if ranked or binding.model.data is None else binding.model
        self._heading = styled(HTML(), "list")
        self._list = styled(Select(tooltip="The model to show"), "list")
        self._overlays = [Dropdown(description=label) for label in ("Overlay 1", "Overlay 2")]
        fitted = binding.model.estimate
        shifted = fitted is not None and "shift" in fitted["parameter"]
        self.shifts = Checkbox(shifted, description="Fit shifts", indent=False)
        # An author who hides the part hides its curves too. An exported page only loses the lists.
        self.overlays = VBox([part(LIVE, styled(VBox(self._overlays), "overlays"))])
        self.remarks = note("")
        self.widget = styled(VBox([self._heading, self._list, self.overlays]), "side")
        part("families", self.widget, self.remarks)
        part("overlays", self.overlays)
        if binding.model.data is None:  # The list is then a menu, and says nothing by itself.
            part(LIVE, self.widget)
        binding.watch(self._list, self._picked)
        binding.watch(self.shifts, self._shifts_changed)
        binding.redraw_on(*self._overlays)

    def ranking_for(self, model: mc.Model) -> Ranked | None:
        """Give the ranking on show, if a model has its data and needs no line of its own."""
        same = identity(model.data) is identity(self._binding.model.data)
        return self._ranked if same and self._list.value != _OWN else None

    def _rank(self, data: Any) -> Ranked:
        self._binding.status.say("Fitting the families", "busy")
        try:
            return rank(data, self.shifts.value)
        except (mc.DataError, mc.FitError) as reason:
            return Ranked(remarks=escape(str(reason)))
        finally:
            self._binding.status.clear()

    def rivals(self) -> Rivals:
        hidden = any(HIDDEN in box._dom_classes for box in (self.widget, self.overlays))
        models = self._ranked.models if self._ranked and not hidden else {}
        own = None if self._binding.model.edited else self._list.value
        names = [overlay.value for overlay in self._overlays]
        return [(name, models[name]) if name in models and name != own else None for name in names]

    def draw(self, model: mc.Distribution) -> None:
        if (ranked := self._rankings(model)) is not self._ranked or not self._list.options:
            self._fill(ranked)
        names = [value for _, value in self._list.options]
        name = _OWN if model is self._own else type(model).__name__
        self._list.value = name if name in names else None

    def _fill(self, ranked: Ranked | None) -> None:
        self._ranked = ranked
        names = list(ranked.models) if ranked else sorted(f.__name__ for f in named_families())
        self._heading.value = _line("Family", "ΔAIC", "KS") if ranked else "Family"
        own = [(_line(f"Your {type(self._own).__name__}"), _OWN)] if self._own else []
        self._list.options = [*own, *zip(ranked.lines if ranked else names, names, strict=True)]
        self._list.rows = max(len(self._list.options), 2)
        remarks = ranked.remarks if ranked else ""
        if remarks and self._own:  # In the open, they would read as being about the user's model.
            summary = "<summary>Notes on the other families in the list</summary>"
            remarks = f"<details>{summary}{remarks}</details>"
        self.remarks.value = remarks
        reveal(ranked, self.overlays, self.shifts)
        rest = _distinct(ranked, self._binding.model) if ranked else []
        for overlay, name in zip(self._overlays, [*rest, "", ""], strict=False):
            overlay.options = [("none", ""), *((name, name) for name in names)]
            overlay.value = name

    def _picked(self, name: str | None) -> None:
        if name:
            self._binding.commit(lambda model: self._binding.follow(self._member(name, model)))
            if self._ranked and (remark := self._ranked.notes.get(name)):
                self._binding.status.say(remark, "warning")

    def _member(self, name: str, model: mc.Distribution) -> mc.Distribution:
        if name == _OWN:
            return cast(mc.Distribution, self._own)
        if self._ranked:
            return self._ranked.models[name].copy()
        family = getattr(mc, name)
        try:
            return family.from_moments(model.mean(), model.var())
        except (mc.ModelError, mc.FitError):  # One of the two has no such moments.
            return family.from_quantiles([0.25, 0.75], model.ppf([0.25, 0.75]))

    def _shifts_changed(self, _: object) -> None:
        def gesture(model: mc.Distribution) -> None:
            self._rankings.forget()
            if "shift" in model.parameters and not model.discrete and not model.edited:
                model.refit(fit_shift=self.shifts.value, fixed=None)

        self._binding.commit(gesture)

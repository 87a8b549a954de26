"""The whole workbench in one live view."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import xarray as xr

from workbench.analysis.assessment import Bracket
from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.design.allocation import allocate
from workbench.design.baseline import even_layout
from workbench.design.joint import joint_design
from workbench.design.objective import Objective
from workbench.design.result import DesignLike, objective_of, unpack
from workbench.errors import InputError
from workbench.figures.allocation import shares
from workbench.figures.band import draw_band
from workbench.figures.chart import draw_chart
from workbench.figures.scene import Scene
from workbench.figures.section import draw_section
from workbench.figures.verdicts import gauge
from workbench.report.folder import save_study
from workbench.runtime.machine import abandonable
from workbench.runtime.progress import Task
from workbench.study.run import run_study
from workbench.widgets import controls
from workbench.widgets.array_editor import ArrayEditor
from workbench.widgets.comparison import Comparison, Request, Result
from workbench.widgets.editing import Array, file_stem, hosted, sensors_in, unused_folder
from workbench.widgets.plots import Pick, Plots
from workbench.widgets.summary import gap_words, strength_html, summary_html
from workbench.widgets.view import View, button, choice, in_words, look, row
from workbench.widgets.views import ALLOCATION_LIMIT
from workbench.widgets.worker import Job

_PICTURES: dict[str, Callable[[Scene], Any]] = {
    "section": lambda scene: draw_section(scene).update_layout(height=350),
    "map": lambda scene: draw_chart(scene.barrier, scene),
    "3-D": draw_band,
}
#: Seconds of quiet before a certificate starts, and the most it may take.
_PAUSE, _PROOF_LIMIT = 0.2, 300.0
_HINT = "Click to add a sensor, drag one to move it, or click one to remove it."


def explore(barrier: Barrier, design: DesignLike | None = None) -> "Explorer":
    """A live view of a barrier, for a Jupyter notebook.

    Each change of budget, fluctuations, ocean state, requirement or sensors solves the thresholds
    again and then certifies the result. Sensors can be put anywhere in the band and moved. Buttons
    pin a design for comparison, re-optimise the layout and save the study.

    Parameters
    ----------
    barrier
        The water, the intruder and the requirement to start from.
    design
        A design, whose objective is kept, or site labels. By default the sensors start
        evenly spaced.

    Returns
    -------
    Explorer
        An ipywidgets box. Its ``barrier``, ``design`` and ``verdict`` are what it shows.
    """
    return Explorer(barrier, design)


class Explorer(View):
    """The view that ``explore`` returns.

    Attributes
    ----------
    barrier : Barrier
        The barrier at the settings last solved.
    design : xarray.Dataset or None
        The design last solved. After ``wait``, and unless it failed, it matches the controls.
    verdict : str or None
        "certified", "refuted" or "undecided"; None until the current settings have one.
    saved : pathlib.Path or None
        The folder last saved in.
    """

    def __init__(self, barrier: Barrier, design: DesignLike | None = None) -> None:
        goal, barrier = Objective.of(barrier), hosting(barrier, design)
        goal = goal if design is None else objective_of(barrier, design)
        layout = even_layout(barrier) if design is None else unpack(barrier, design)[0]
        goal.check_sensors(len(layout))
        array = frozenset(sensors_in(barrier.sites.isel(site=list(layout))))
        self._base = self.barrier = barrier.replace(
            sensors=_count(barrier, array), **goal.settings()
        )
        self._warm = design if isinstance(design, xr.Dataset) else None
        self.design: xr.Dataset | None = None
        self.verdict: str | None = None
        self.saved: Path | None = None
        self._solved: Request | None = None
        self._result: Result | None = None
        self._scene: Scene | None = None
        self._bare_gauge: Any = None
        self._strength, self._summary = "", ipw.HTML()
        inputs = {
            "alarms_per_hour": controls.budget_slider(barrier),
            "sigma_db": controls.sigma_slider(barrier),
            "miss_probability": controls.miss_slider(barrier),
            **controls.fading_sliders(barrier),
            "state": controls.state_menu(barrier, goal.nominal),
        }
        super().__init__(inputs, Plots(columns="3fr 2fr", banner=True, pickable="picture"))
        self._stated = self._values()
        self._editor = ArrayEditor(self._base, array, self._edit)
        self._comparison = Comparison(self._draw_picture, self.swap, self.unpin)
        self._add_actions()
        self._plots.on_pick(self._picked)
        self._refresh()

    @property
    def margin_db(self) -> float | None:
        """The proved margin in dB; None until the current settings have one."""
        return self._result.margin_db if self._result else None

    @property
    def pinned(self) -> xr.Dataset | None:
        """The design that is pinned for comparison, if one is."""
        return self._comparison.pinned.design if self._comparison.pinned else None

    def toggle(self, site: Any) -> None:
        """Add a sensor at a site, given by its label, or remove the one there."""
        self._editor.named(site)
        self._edit(lambda: self._editor.toggled(site))

    def add(self, across_km: float, depth_m: float, along_km: float = 0.0) -> None:
        """Add a sensor anywhere: so far from shore A, so deep, and so far from mid-band."""
        self._edit(lambda: self._editor.added(across_km, depth_m, along_km))

    def move(
        self,
        site: Any,
        across_km: float | None = None,
        depth_m: float | None = None,
        along_km: float | None = None,
    ) -> None:
        """Move the sensor at a site to a place given as for ``add``. What is left out stays."""
        self._editor.named(site)
        self._edit(lambda: self._editor.moved(site, across_km, depth_m, along_km))

    def pin(self) -> None:
        """Keep the design, its settings and its verdict on show, to compare later ones with."""
        with self._worker.lock:
            if self._result is None:
                self._act(self._pin, "Certifying the design to pin…")
            else:
                self._comparison.show(self._result, self._result)

    def unpin(self) -> None:
        """End the comparison."""
        with self._worker.lock:
            self._comparison.show(None, None)

    def swap(self) -> None:
        """Go back to the pinned design and its settings, and pin the present one if it is ready."""
        with self._worker.lock:
            if (pinned := self._comparison.pinned) is None or not self._cancel.disabled:
                return
            self._comparison.show(self._result or pinned, None)
            self._editor.take(pinned.request.array)
            self._warm = pinned.design
            for name, value in pinned.request.settings.items():
                self.controls[name].value = value
            self._refresh()

    def optimise(self) -> None:
        """Start the joint search for as many sensors as are moored now."""
        self._act(self._optimise, "Searching for a better layout…")

    def save(self, folder: str | Path | None = None) -> None:
        """Start writing the study and its report. A folder in use gets a numbered sibling."""
        if folder is not None:
            self._folder.value = str(folder)
        target = self._folder.value
        self._act(lambda job, request: self._save(job, request, target), "Saving…")

    def cancel(self) -> None:
        """Stop a search, which keeps the best layout found, or a save, which writes nothing."""
        with self._worker.lock:
            if not self._cancel.disabled:
                self._say("Stopping…")
                self._worker.cancel()

    def _add_actions(self) -> None:
        self._picture = choice("Show", list(_PICTURES), "section", 150)
        self._picture.observe(lambda change: self._show_picture(), "value")
        folder = f"results/{file_stem(self._base.scenario.name)}"
        self._folder = ipw.Text(folder, description="Folder", **look(210))
        self._cancel = button("Cancel", self.cancel, disabled=True)
        optimise = button("Re-optimise layout", self.optimise, button_style="primary")
        pin, save = button("Pin to compare", self.pin), button("Save design and report", self.save)
        self._locked = [*self.controls.values(), *self._editor.controls, optimise, pin, save]
        self.children = [
            row(*self.controls.values(), self._picture),
            self._summary,
            self._plots,
            self._editor.box,
            row(optimise, self._cancel, pin, self._folder, save),
            self._line,
            self._comparison.box,
        ]

    def _request(self) -> Request:
        return Request(self._values(), self._editor.array)

    def _picked(self, pick: Pick) -> None:
        self._edit(lambda: self._editor.picked(pick, self._picture.value, self.barrier))

    def _edit(self, edited: Callable[[], Array]) -> None:
        with self._worker.lock:
            if not self._cancel.disabled:
                return
            try:
                self._editor.take(edited())
            except InputError as error:
                self._say(str(error), failure=True)
            else:
                self._refresh()

    def _refresh(self, message: str = _HINT) -> None:
        with self._worker.lock:
            request = self._request()
            self._plots.line.stale, self._result = True, None
            self._comparison.show(self._comparison.pinned, None)
            self._set_verdict(None, "Working…")
            self._lock_controls(False)
            self._say(message)
            self._start(lambda job: self._update(job, request, message))

    def _act(self, action: Callable[[Job, Request], None], message: str) -> None:
        with self._worker.lock:
            request = self._request()
            self._lock_controls(True)
            self._say(message)
            self._start(lambda job: action(job, request))

    def _lock_controls(self, locked: bool) -> None:
        self._cancel.disabled = not locked
        for control in self._locked:
            control.disabled = locked

    def _set_verdict(self, verdict: str | None, words: str, lower: float | None = None) -> None:
        if self.design is not None and (verdict or self.verdict):
            shown = self._bare_gauge if lower is None else _gauge(self.barrier, self.design, lower)
            self._plots.show({"gauge": shown})
        self.verdict, self._summary.value = verdict, summary_html(self._strength, verdict, words)

    def _show_picture(self) -> None:
        with self._worker.lock:
            if self._scene is not None:
                self._plots.show({"picture": self._draw_picture(self._scene)})
                self._comparison.redraw()

    def _draw_picture(self, scene: Scene) -> Any:
        return _PICTURES[self._picture.value](scene)

    def _finished(self, job: Job, error: Exception | None) -> None:
        if job is self._worker.latest and not self._cancel.disabled:
            # A search or a save that ended early. The update that it displaced is still due.
            self._refresh("Cancelled; nothing was changed or saved.")
            if error is not None:
                self._say(f"That did not work. {in_words(error)}", failure=True)
        elif job is self._worker.latest and error is not None:
            self._strength = html.escape(in_words(error))
            self._set_verdict(None, "No verdict for these settings.")
        super()._finished(job, error)

    # The rest runs on the worker.

    def _solve(self, job: Job, request: Request) -> tuple[Barrier, xr.Dataset]:
        """The best thresholds for a request, starting from the last ones on the same sites."""
        if request == self._solved and self.design is not None:
            return self.barrier, self.design
        # A key that is left as it was keeps its standing as a default, or as a preset's.
        changed = {k: value for k, value in request.settings.items() if value != self._stated[k]}
        count, warm = _count(self._base, request.array), self._warm
        case = hosted(self._base, request.array).replace(sensors=count, **changed)
        layout = sorted(case.core.site_indices(sensor.site for sensor in request.array))
        for site in layout:
            case.core.prepare(Objective.of(case).states, [site], self._reporter(job))
        labels = case.sites["site"].values[layout]
        same = warm is not None and list(warm["site"].values) == list(labels)
        start = warm if same else labels
        limits: dict[str, Any] = {"time_limit": ALLOCATION_LIMIT, "cancel": job.overdue}
        design = allocate(case, start, progress=False, **limits)  # type: ignore[arg-type]
        if job.overdue.is_set():
            job.check()
        self._warm = design
        return case, design

    def _update(self, job: Job, request: Request, message: str) -> None:
        case, design = self._solve(job, request)
        scene = Scene.of(case, design)
        drawn = {
            "shares": shares(case, design).update_layout(height=270, xaxis_ticks="outside"),
            "gauge": _gauge(case, design),
        }
        with self._worker.lock:
            if self._worker.closed:
                return
            self.barrier, self.design, self._solved, self._scene = case, design, request, scene
            self._bare_gauge = drawn["gauge"]
            self._strength, current = strength_html(design, scene), job is self._worker.latest
            self._plots.show({"picture": self._draw_picture(scene), **drawn})
            self._set_verdict(None, "Checking the certificate…" if current else "Working…")
            self._plots.line.movable = scene.sensors["index"].values.tolist()
            self._plots.line.stale = not current
            if current and self._message.startswith("Loss tables"):
                self._say(message)
        job.cancel.wait(_PAUSE)
        job.check()
        result = self._certified(job, request, scene, design)
        with self._worker.lock:
            job.check()
            self._result = result
            self._comparison.show(self._comparison.pinned, result)

    def _certified(self, job: Job, request: Request, scene: Scene, design: xr.Dataset) -> Result:
        """Show the verdict as soon as it is proved, and again with the margin."""
        case, task = scene.barrier, Task("Certificate", _PROOF_LIMIT, job.check, job.cancel)
        with task, abandonable(job.check):
            bracket = Bracket(case, design, Objective.of(case), task, range(len(case.states)))
            for margin in (False, True):
                words = bracket.headline(margin) + " Finding the margin…" * (not margin)
                with self._worker.lock:
                    job.check()
                    self._set_verdict(bracket.verdict, words, bracket.lower)
        return Result(request, design, scene, words, bracket.probability, bracket.margin_db)

    def _pin(self, job: Job, request: Request) -> None:
        case, design = self._solve(job, request)
        result = self._certified(job, request, Scene.of(case, design), design)
        with self._worker.lock:
            job.check()
            self._comparison.show(result, None)
            self._refresh()

    def _optimise(self, job: Job, request: Request) -> None:
        case, design = self._solve(job, request)
        case.core.prepare(Objective.of(case).states, progress=self._reporter(job))
        start = None if case.core.rules.breaches(unpack(case, design)[0]) else design
        progress = self._reporter(job, stop=False)
        best = joint_design(case, start=start, progress=progress, cancel=job.cancel)
        with self._worker.lock:
            if job is self._worker.latest:
                self._editor.take(frozenset(sensors_in(best)))
                self._warm, self._solved = best, None
                self._refresh(gap_words(best, case.scenario.network.sensors))

    def _save(self, job: Job, request: Request, target: str) -> None:
        folder = unused_folder(target)
        case, design = self._solve(job, request)
        progress = self._reporter(job)
        study = run_study(case, designs={"explored": design}, progress=progress, cancel=job.cancel)
        job.check()
        save_study(study, folder)
        with self._worker.lock:
            self.saved = folder
            if job is self._worker.latest:
                self._refresh(f"Saved in {folder}. Open report.html there.")


def _gauge(barrier: Barrier, design: xr.Dataset, lower: float | None = None) -> Any:
    return gauge(design["strength"].item(), barrier.requirement, lower).update_layout(height=270)


def _count(barrier: Barrier, array: Array) -> int:
    """The number of sensors to state in a scenario, which must cover its required sites."""
    return max(len(array), len(barrier.core.rules.required))

"""A design's verdict in the continuum, state by state and overall."""

import dataclasses
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from workbench.analysis.bounds import CaseBounds
from workbench.analysis.field import Case
from workbench.analysis.looks import look_excess
from workbench.analysis.margin import proved_margin
from workbench.analysis.wording import Findings, verdict_words
from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.certificate.verdict import verdict
from workbench.design.objective import Objective, lcvar
from workbench.design.result import DesignLike, as_design, described, objective_of, unpack
from workbench.detection.crossing import long_shot_db
from workbench.errors import warn
from workbench.ocean.navigable import Axes, halved
from workbench.runtime.progress import Progress, Task

#: A strength at which a few looks more or less change no figure that is shown.
_BEYOND_DOUBT = 20.0


class Bracket:
    """The bounds on one design's objective, from those in each of some states.

    Every objective rises with each state's strength, so the states' bounds carry over. With
    ``failures`` each state is bounded once for every sensor that could be lost. ``states``
    defaults to the objective's own. With ``refine``, an undecided verdict gets more work.
    With ``audit``, each proof is passed through the separate checker.

    Attributes
    ----------
    cases
        The bounds by (lost sensor, state), where the first is a position in the design, or -1 if
        none is lost.
    """

    def __init__(
        self,
        barrier: Barrier,
        design: xr.Dataset,
        goal: Objective,
        task: Task,
        states: Iterable[int] | None = None,
        refine: bool = True,
        audit: bool = False,
    ) -> None:
        self._barrier, self._design, self.goal, self._task = barrier, design, goal, task
        layout, q = unpack(barrier, design)
        self._losses, tau = goal.losses(len(layout)), barrier.requirement
        self.cases: dict[tuple[int, int], CaseBounds] = {}
        for state in goal.states if states is None else states:
            for lost in self._losses:
                task.report(f"state {barrier.states[state]}")
                working = np.flatnonzero(np.arange(len(layout)) != lost)
                sites = tuple(layout[n] for n in working)
                case = Case(barrier.core, state, sites, q[working], audit)
                bounds = self.cases[lost, state] = CaseBounds(case, tau, barrier.max_length, task)
                if refine:
                    bounds.sharpen(tau)
                bounds.release()
        if refine and goal.name == "lcvar" and 0 < self.lower < tau <= self.upper:
            lacking = 1.001 * tau / self.lower
            for (_, state), bounds in self.cases.items():
                if barrier.probabilities[state] > 0:
                    bounds.sharpen(min(lacking * bounds.lower, 0.995 * bounds.upper))
                    bounds.release()

    def is_for(self, design: xr.Dataset, goal: Objective) -> bool:
        """Whether these are also the bounds on another design, under its objective."""
        (sites, q), (own_sites, own_q) = (unpack(self._barrier, d) for d in (design, self._design))
        same = sites == own_sites and np.array_equal(q, own_q)
        return same and goal.settings() == self.goal.settings()

    def _table(
        self, value: Callable[[CaseBounds], float], states: Iterable[int] = ()
    ) -> np.ndarray:
        """A figure over (lost sensor, state), in these states or else all that were assessed."""
        table = np.full((len(self._losses), len(self._barrier.states)), np.nan)
        for (lost, state), bounds in self.cases.items():
            if state in states or not states:
                table[max(lost, 0), state] = value(bounds)
        return table

    @property
    def _findings(self) -> Findings:
        barrier, channel = self._barrier, self._barrier.core.sea.channel
        return Findings(
            self.goal,
            barrier.scenario.network.miss_probability,
            self._table(lambda bounds: bounds.lower),
            self._table(lambda bounds: bounds.upper),
            barrier.states,
            tuple(self._design["site"].values.astype(str)) if self.goal.failures else (),
            tuple(dict.fromkeys(end.shore for end in channel.open_ends)) if channel else (),
        )

    def _overall(self, value: Callable[[CaseBounds], float]) -> float:
        return self._findings.overall(self._table(value, self.goal.states))

    @property
    def lower(self) -> float:
        return self._overall(lambda bounds: bounds.lower)

    @property
    def upper(self) -> float:
        return self._overall(lambda bounds: bounds.upper)

    @property
    def strength(self) -> float:
        """The objective on the graph of the barrier's own grid."""
        return self._overall(lambda bounds: bounds.strength)

    @property
    def verdict(self) -> str:
        return self._findings.verdict

    @property
    def probability(self) -> float:
        """The guaranteed chance of detection; under ``lcvar``, its mean over the weakest states."""
        found = self._findings
        return found.probability(found.lower)

    @cached_property
    def margin_db(self) -> float:
        """The fall in source level that is proved to leave the design certified."""
        self._task.report("margin")
        # Unless states are averaged, only the weakest case needs its best bound.
        enough = math.inf if self.goal.name == "lcvar" else 1.5 * self._barrier.requirement
        margin = proved_margin(
            self.lower,
            lambda gain: self._overall(lambda bounds: bounds.lower_at(gain, enough)),
            lambda gain: self._overall(lambda bounds: bounds.estimate_at(gain)),
            self._barrier.requirement,
            self._task,
        )
        for bounds in self.cases.values():
            bounds.release()
        return margin

    def finest_grid(self, cells_across: int) -> tuple[Axes, int]:
        """Axes with every line of the objective's refined fields, and their greatest effort.

        Another design may be weak where this one was strong and was left coarse, so no interval
        across is wider than one of ``cells_across``.
        """
        found = (case.refinement for key, case in self.cases.items() if key[1] in self.goal.states)
        fields = [refinement.field for refinement in found if refinement is not None]
        along, across, depth = (
            np.unique(np.concatenate([field.axes[n] for field in fields])) for n in range(3)
        )
        while (coarse := np.diff(across) > across[-1] / cells_across).any():
            across = halved(across, coarse)
        return (along, across, depth), max(field.effort for field in fields)

    def weakest(self, states: Iterable[int] | None = None) -> tuple[int, int]:
        """The key in ``cases`` that holds the design down, in some states or the objective's."""
        among = tuple(
            np.compress(self.goal.caps > 0, self.goal.states) if states is None else states
        )
        keys = [key for key in self.cases if key[1] in among]
        refuting = [key for key in keys if self.cases[key].upper < self._barrier.requirement]
        return min(refuting or keys, key=lambda key: self.cases[key].lower)

    def headline(self, margin: bool = True) -> str:
        """The verdict in words. Leaving the ``margin`` out spares the work of finding it."""
        found = dataclasses.replace(self._findings, caveats=tuple(self._caveats()))
        return verdict_words(found, self.margin_db if margin else math.nan)

    def _caveats(self) -> Iterator[str]:
        barrier, detector = self._barrier, self._barrier.detector
        yield from filter(None, [rule_warning(barrier, self._design)])
        models = barrier.core.sea.models
        yield from dict.fromkeys(model.doubt for model in models if model.doubt)
        bounds = self.cases[self.weakest()]
        if bounds.refinement and not bounds.refinement.settled():
            yield "Refinement ended before the bounds had settled, so they are wide."
        if bounds.has_few_looks and self.verdict == "certified" and bounds.lower < _BEYOND_DOUBT:
            yield (
                "A crossing offers few looks. The guarantee takes it that no bending route can "
                "slip between them more often than the routes that were tried."
            )
        if bounds.route and self.verdict != "refuted":
            route = bounds.route
            looks = look_excess(detector, route.points, route.excess_db - bounds.route_gain_db)[0]
            if (under := long_shot_db(detector, looks[0])) is not None:
                yield (
                    f"This rests on independent looks that are all at least {math.floor(under)} dB "
                    "under the threshold; slow fading or a smaller σ would weaken it."
                )

    def to_dataset(self) -> xr.Dataset:
        barrier, goal, found = self._barrier, self.goal, self._findings
        strengths, tau = self._table(lambda bounds: bounds.strength), barrier.requirement
        lower, upper = found.lower.min(axis=0), found.upper.min(axis=0)
        data: dict[str, tuple] = {}
        for name, meaning, overall, by_state in (
            ("strength", "barrier strength on the graph", self.strength, strengths.min(axis=0)),
            ("certified_lower_bound", "no crossing costs less", self.lower, lower),
            ("crossing_upper_bound", "cost of an explicit crossing", self.upper, upper),
            (
                "guaranteed_detection_probability",
                "least detection chance",
                self.probability,
                -np.expm1(-lower),
            ),
        ):
            data[name] = described(overall, "1", meaning)
            data[f"state_{name}"] = described(by_state, "1", meaning, "state")
        judged = {"long_name": "verdict on the requirement"}
        data["verdict"] = (), self.verdict, judged
        data["state_verdict"] = "state", np.vectorize(verdict)(lower, upper, tau), judged
        tail = min(lcvar(row, barrier.probabilities, goal.alpha) for row in strengths)
        data["lcvar"] = described(tail, "1", "lower conditional value at risk of the strength")
        data["requirement"] = described(tau, "1", "strength required")
        data["margin_db"] = described(self.margin_db, "dB", "fall in source level still certified")
        data["headline"] = (), self.headline(), {"long_name": "the verdict in words"}
        return xr.Dataset(data, state_coords(barrier), goal.settings())


def rule_warning(barrier: Barrier, design: DesignLike) -> str:
    """A sentence on the scenario's rules that a design breaks; empty if it keeps them all."""
    (layout, q), detector = unpack(barrier, design), barrier.detector
    breaches = barrier.core.rules.breaches(layout)
    if q.sum() > barrier.budget * (1 + 1e-4):
        used, allowed = (share * detector.dwells_per_hour for share in (q.sum(), barrier.budget))
        breaches.insert(0, f"raises {used:.5g} false alarms an hour on a budget of {allowed:.5g}")
    if q.max() > detector.max_false_alarm_probability * (1 + 1e-4):
        breaches.append("sets a sensor past max_false_alarm_probability")
    return f"The design breaks the scenario's rules: it {'; it '.join(breaches)}." * bool(breaches)


def state_coords(barrier: Barrier) -> dict[str, tuple]:
    return {
        "state": ("state", list(barrier.states), {"long_name": "ocean state"}),
        "probability": described(barrier.probabilities, "1", "chance of the state", "state"),
    }


def assess(
    barrier: Barrier,
    design: DesignLike,
    *,
    state: str | None = None,
    objective: str | None = None,
    alpha: float | None = None,
    failures: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Prove how likely a design is to detect any crossing, in every ocean state.

    On a modelled sea the loss is recomputed, on finer cells and with more rays, wherever a
    crossing could be weak. That goes on until the strength settles, and the error that remains
    is taken off the lower bound. A field from ``Barrier.from_signal`` is taken as it is. The
    lower bound is the paper's Proposition 2, and a strength Ψ means a chance of 1 − e^−Ψ.

    Parameters
    ----------
    barrier
        The water, the intruder and the requirement.
    design
        A design, or site labels that share the budget equally. One that breaks the scenario's
        budget, count or site rules is assessed all the same, with a warning.
    state, objective, alpha, failures
        As for ``place``. By default, what the design was made for.
    time_limit, progress, cancel
        Seconds allowed, where to report, and an event that ends the work. Bounds that are cut
        short are wider, and still hold.

    Returns
    -------
    xarray.Dataset
        ``verdict`` is "certified", "refuted" or "undecided", and ``headline`` says it in words.
        ``guaranteed_detection_probability`` holds for every crossing; under ``lcvar`` it is the
        mean over the weakest states. ``margin_db`` is the fall in source level that is proved to
        leave the design certified, to 0.1 dB, and negative if the design is short.
        ``certified_lower_bound`` and ``crossing_upper_bound`` bracket the weakest crossing's
        strength, which must reach ``requirement``. ``strength`` and ``lcvar`` are graph values on
        the scenario's own grid. The names prefixed with ``state_`` hold each state's own.

    Examples
    --------
    >>> import workbench as wb
    >>> coarse = {"along_nodes": 9, "across_nodes": 61, "depth_nodes": 11, "rays": 300}
    >>> barrier = wb.Barrier(wb.load_scenario("munk", **coarse))
    >>> found = wb.assess(barrier, wb.even_design(barrier))
    >>> found.verdict.item(), found.margin_db.item() < 0
    ('refuted', True)
    """
    stated = {"state": state, "objective": objective, "alpha": alpha, "failures": failures}
    changes = {key: value for key, value in stated.items() if value is not None}
    goal = Objective.of(barrier, **objective_of(barrier, design).settings(**changes))
    barrier = hosting(barrier, design)
    design = as_design(barrier, design)
    goal.check_sensors(design.sizes["site"])
    if broken := rule_warning(barrier, design):
        warn(broken)
    with Task("Certificates", time_limit, progress, cancel) as task:
        return Bracket(barrier, design, goal, task, range(len(barrier.states))).to_dataset()


def orderings(assessments: Mapping[str, xr.Dataset]) -> list[tuple[str, str]]:
    """The pairs (stronger, weaker) in which one's lower bound passes the other's upper bound.

    Only designs assessed for the same objective are compared.
    """
    return [
        (name, other)
        for name, strong in assessments.items()
        for other, weak in assessments.items()
        if strong["certified_lower_bound"] > weak["crossing_upper_bound"]
        and strong.attrs == weak.attrs
    ]

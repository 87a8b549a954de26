"""A design as users see it, and the fields and strengths that follow from one."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.crossings.field import AXES
from workbench.crossings.graph import Crossing, Graph
from workbench.design.adversary import threat_weights
from workbench.design.decibels import gap_db
from workbench.design.objective import Objective
from workbench.design.settings import MADE_WITH, SETTINGS, stated_probabilities
from workbench.design.thresholds.tuner import Plan, Tuner
from workbench.errors import InputError

#: A design, or the labels of its sites.
DesignLike = xr.Dataset | xr.DataArray | Iterable[Any]
#: Strengths under this are taken as zero when deciding that a gap is closed.
NEGLIGIBLE = 1e-250

_STATUS_TEXT = {
    "optimal": "The bracket is closed to the requested gap.",
    "decided": "The search went only as far as the requirement needed.",
    "evaluated": "Nothing was optimised.",
    "refined": "The thresholds were shared out again on a field recomputed on finer cells.",
    "shared calls": (
        "The search let each sensor hear calls of its own; the strength counts each call once."
    ),
    "time limit": "The time limit stopped the search: this is the best design found.",
    "interrupted": "The search was interrupted: this is the best design found.",
    "lost concavity": (
        "Lost concavity keeps the bracket from closing: this is the best design found."
    ),
}


def described(value: Any, units: str, long_name: str, dims: Any = ()) -> tuple:
    return dims, value, {"units": units, "long_name": long_name}


def relative_gain(better: np.ndarray, plain: np.ndarray) -> np.ndarray:
    return (better - plain) / np.maximum(plain, NEGLIGIBLE)


def design_dataset(
    barrier: Barrier,
    objective: Objective,
    layout: Layout,
    q: np.ndarray,
    strength: float,
    upper_bound: float,
    status: str,
) -> xr.Dataset:
    detector, hourly = barrier.detector, barrier.detector.dwells_per_hour
    design = barrier.sites.isel(site=list(layout)).drop_vars(["required", "forbidden"])
    exact = detector.exact_false_alarm_probability(q) * hourly
    unused = max(barrier.budget - q.sum(), 0.0)

    def louder(rise: float) -> float:
        level = barrier.scenario.intruder.source_level_db + rise
        intruder = barrier.scenario.intruder.model_copy(update={"source_level_db": level})
        scenario = barrier.scenario.model_copy(update={"intruder": intruder})
        return graph_strength(barrier.on_sea(scenario, barrier.core.sea), objective, layout, q)

    if detector.call_probability < 1:
        searched, strength = strength, louder(0.0)
        status = "shared calls" if status == "optimal" and strength < 0.999 * searched else status
    bound = upper_bound if np.isnan(upper_bound) else max(upper_bound, strength)
    gap = (bound - strength) / max(strength, NEGLIGIBLE) if not bound <= 2 * NEGLIGIBLE else 0.0
    variables: dict[str, tuple] = {
        "false_alarm_probability": (q, "1", "false-alarm probability per dwell", "site"),
        "alarms_per_hour": (q * hourly, "h-1", "false alarms under the design's law", "site"),
        "exact_alarms_per_hour": (exact, "h-1", "false alarms under the chi-square law", "site"),
        "threshold": (detector.threshold(q), "1", "band power over its noise mean", "site"),
        "detection_threshold": (detector.detection_threshold(q), "dB", "DT", "site"),
        "strength": (strength, "1", "barrier strength on the graph"),
        "upper_bound": (bound, "1", "proved bound on the problem's optimum"),
        "gap": (gap, "1", "upper bound over strength, less 1"),
        "gap_db": (gap_db(louder, strength, bound), "dB", "rise in level that closes the gap"),
        "budget_slack": (
            unused * hourly * (unused > 1e-9 * barrier.budget),
            "h-1",
            "unused alarms",
        ),
    }
    design = design.assign({name: described(*parts) for name, parts in variables.items()})
    return design.assign_attrs(
        **objective.settings(),
        **{key: getattr(detector, key) for key in MADE_WITH},
        status=status,
        message=_STATUS_TEXT[status],
        problem=_problem_digest(barrier, objective),
    )


def _problem_digest(barrier: Barrier, objective: Objective) -> str:
    """Names the problem that a design's status and upper bound are about."""
    aside: dict[str, Any] = {"name": True, "design": True, "network": {"miss_probability"}}
    stated = barrier.scenario.model_dump_json(exclude=aside) + repr(objective.settings())
    return hashlib.sha256(stated.encode() + barrier.core.sea.signature).hexdigest()[:16]


def graph_strength(barrier: Barrier, goal: Objective, layout: Layout, q: np.ndarray) -> float:
    """The objective of some prepared sites on the graph."""
    core, values = barrier.core, []
    for lost in goal.losses(len(layout)):
        kept = np.flatnonzero(np.arange(len(layout)) != lost)
        sites = tuple(layout[n] for n in kept)
        strengths = [core.weakest(state, sites, q[kept]).strength for state in goal.states]
        values.append(goal.value(np.array(strengths)))
    return min(values)


def with_saddle(design: xr.Dataset, tuner: Tuner, plan: Plan) -> xr.Dataset:
    """Add ν, the marginal values and the worst-case mixture of crossings."""
    adversary = tuner.adversary
    crossings, weights, _ = threat_weights(plan.threats)
    shares = plan.mixture @ weights
    order = np.argsort(-shares, kind="stable")
    routes = [adversary.graph.points(adversary.pool.crossings[c].route) for c in crossings[order]]
    points = np.full((len(routes), max(map(len, routes)), 3), np.nan)
    for padded, route in zip(points, routes, strict=True):
        padded[: len(route)] = route
    states = np.array(adversary.barrier.states)[list(adversary.objective.states)]
    marginal = tuner.marginal_values(plan, design["false_alarm_probability"].values)
    return design.assign(
        nu=described(plan.price, "1", "strength gained per unit of budget"),
        marginal_value=described(marginal, "1", "strength gained per unit of q", "site"),
        mixture_weight=described(shares[order], "1", "weight in the worst mixture", "crossing"),
        mixture_state=("crossing", states[adversary.pool.slots[crossings[order]]]),
    ).assign(
        {
            f"mixture_{axis}": described(points[..., n], "m", axis, ("crossing", "point"))
            for n, axis in enumerate(AXES)
        },
    )


def mixture_crossings(graph: Graph, design: xr.Dataset) -> list[Crossing | None]:
    """The crossings that ``with_saddle`` stored; None for one that is no route of this graph."""
    routes = np.stack([design[f"mixture_{axis}"].values for axis in AXES], axis=-1)
    return [graph.through(points[~np.isnan(points[:, 0])]) for points in routes]


def unpack(barrier: Barrier, design: DesignLike) -> tuple[Layout, np.ndarray]:
    """A design's site indices and q. Bare labels share the budget equally.

    An edit of any one of its ``SETTINGS`` takes effect; edits that contradict are refused.
    """
    if isinstance(design, xr.Dataset):
        if "site" not in design.coords:
            raise InputError("This Dataset is not a design: it has no 'site' coordinate.")
        labels = np.atleast_1d(design["site"].values)
    elif isinstance(design, str) or not isinstance(design, Iterable):
        raise InputError(f"Give a design or a list of site labels, not {design!r}.")
    else:
        labels = np.array(list(getattr(design, "values", design)), dtype=object)
    layout = tuple(barrier.core.site_indices(labels))
    if not layout:
        raise InputError("A design needs at least one site.")
    names = [name for name in SETTINGS if isinstance(design, xr.Dataset) and name in design]
    if not (isinstance(design, xr.Dataset) and names):
        return layout, np.full(len(layout), barrier.core.uniform_q(len(layout)))
    try:
        stated = {n: np.broadcast_to(design[n].values, len(layout)).astype(float) for n in names}
    except ValueError:
        raise InputError(f"A design's {', '.join(names)} must be one number a site.") from None
    for name, values in stated.items():
        if np.isnan(values).any():
            raise InputError(f"{name} is NaN for a site; give every site a value.")
    return layout, stated_probabilities(barrier.detector, stated, list(labels), design.attrs)[0]


def objective_of(barrier: Barrier, design: DesignLike) -> Objective:
    """The objective a design was made for, or else the scenario's."""
    attrs = design.attrs if isinstance(design, xr.Dataset) else {}
    state = attrs.get("state") if attrs.get("state") in getattr(barrier, "states", ()) else None
    return Objective.of(barrier, state, *map(attrs.get, ("objective", "alpha", "failures")))


def evaluated_design(
    barrier: Barrier,
    goal: Objective,
    layout: Layout,
    q: np.ndarray,
    upper_bound: float = np.nan,
    status: str = "evaluated",
) -> xr.Dataset:
    """A design with its exact strength, and by default no upper bound."""
    barrier.core.prepare(goal.states, layout)
    strength = graph_strength(barrier, goal, layout, q)
    return design_dataset(barrier, goal, layout, q, strength, upper_bound, status)


def as_design(barrier: Barrier, design: DesignLike) -> xr.Dataset:
    """A full design for this barrier. Its strength is evaluated afresh, never taken on trust.

    One made for another problem loses its status and its upper bound.
    """
    goal, (layout, q) = objective_of(barrier, design), unpack(barrier, design)
    goal.check_sensors(len(layout))
    fresh = evaluated_design(barrier, goal, layout, q)
    if isinstance(design, xr.Dataset) and "notes" in design.attrs:
        fresh.attrs["notes"] = design.attrs["notes"]
    if not isinstance(design, xr.Dataset) or design.attrs.get("problem") != fresh.attrs["problem"]:
        return fresh
    checked = ["strength", "threshold", "alarms_per_hour", "budget_slack"]
    same = all(k in design and np.allclose(design[k], fresh[k], 1e-9, 0) for k in checked)
    return design if same and set(fresh) <= set(design) else fresh


def hazard_field(barrier: Barrier, design: DesignLike, state: str | None = None) -> xr.DataArray:
    """A design's detection hazard per metre, wherever the intruder may be.

    It is the paper's equation 5, η = −ln(1 − p)/(vΔt), summed over the sensors and not truncated.
    Slow fading and calls lower it, as in ``Detector.hazard`` and ``Detector.network_hazard``.

    Parameters
    ----------
    barrier
        The water, the intruder and the detector.
    design
        A design, or site labels that share the budget equally.
    state
        The ocean state; by default the one that the design was made for.

    Returns
    -------
    xarray.DataArray
        Hazard per metre over (along, across, depth), which are in metres; NaN outside the water.
    """
    barrier = hosting(barrier, design)
    number = barrier.core.state_index(
        objective_of(barrier, design).nominal if state is None else state
    )
    layout, q = unpack(barrier, design)
    barrier.core.prepare([number], layout)
    return barrier.core.labelled(
        barrier.core.hazard(number, layout, q),
        "hazard",
        units="m-1",
        long_name="detection hazard",
        state=barrier.states[number],
        max_length=barrier.max_length,
    )

"""From a scenario to certified designs."""

import functools
import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from workbench.analysis.assessment import Bracket, orderings, rule_warning
from workbench.analysis.greatest_margin import greatest_margin
from workbench.analysis.looks import distances
from workbench.analysis.oversize import smaller_network
from workbench.analysis.retuning import retuned
from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.crossings.field import AXES, AXIS_ATTRS
from workbench.crossings.worst import worst_crossing
from workbench.design.allocation import allocate
from workbench.design.baseline import even_design
from workbench.design.joint import joint_design
from workbench.design.placement import place
from workbench.design.result import DesignLike, as_design, described, hazard_field, objective_of
from workbench.errors import InputError, warn
from workbench.runtime.progress import Progress, Task
from workbench.scenario.load import load_scenario
from workbench.scenario.model import Scenario
from workbench.study.certificates import state_certificate
from workbench.study.checks import optional, run_checks


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of ``run_study``. The last of its designs is the recommended one.

    Attributes
    ----------
    barrier
        The problem that was studied.
    designs, assessments
        By name: each design, and what ``assess`` says of it.
    certificates
        By state: the recommended design's proofs. With ``failures``, each is for the
        lost sensor that leaves that state's bound lowest.
    crossing
        The recommended design's worst crossing, in the state and with the lost sensor of
        ``certificate``. On a modelled sea it keeps to the real water, and its ``strength`` is
        the upper end of the bracket there.
    checks
        The recommended design's ``"resolution"``, ``"sensor_loss"`` and
        ``"sensitivity"``, where they were run.
    notes
        What the reader should know before relying on the result.
    interrupted
        Whether Ctrl-C or a cancel cut the work short.
    """

    barrier: Barrier
    designs: dict[str, xr.Dataset]
    assessments: dict[str, xr.Dataset]
    certificates: dict[str, xr.Dataset]
    crossing: xr.Dataset
    checks: dict[str, xr.Dataset]
    notes: tuple[str, ...]
    interrupted: bool = False

    @property
    def recommended(self) -> str:
        return list(self.designs)[-1]

    @property
    def design(self) -> xr.Dataset:
        return self.designs[self.recommended]

    @property
    def headline(self) -> str:
        """The recommended design's verdict in words."""
        return str(self.assessments[self.recommended]["headline"].item())

    @property
    def certificate(self) -> xr.Dataset:
        """The proof for the weakest of the states that the design was made for."""
        return self.certificates[self.crossing.attrs["state"]]

    def table(self) -> pd.DataFrame:
        """The designs side by side.

        Returns
        -------
        pandas.DataFrame
            One row for each design: its search's ``strength``, ``upper_bound``, ``gap_db`` and
            ``status``; the bounds, guarantee, margin, verdict and ``lcvar`` of ``assess``;
            and the network's ``alarms_per_hour`` and ``exact_alarms_per_hour``.
        """
        rows = {}
        for name, design in self.designs.items():
            found = self.assessments[name]
            rows[name] = (
                {key: design[key].item() for key in ("strength", "upper_bound", "gap_db")}
                | {key: found[key].item() for key in _ASSESSED}
                | {key: design[key].sum().item() for key in _RATES}
                | {"status": design.attrs["status"]}
            )
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")

    def __repr__(self) -> str:
        found = self.assessments[self.recommended]
        return f"<Study of {self.barrier.scenario.name!r}: {found['verdict'].item()}>"


_ASSESSED = (
    "certified_lower_bound",
    "crossing_upper_bound",
    "guaranteed_detection_probability",
    "margin_db",
    "verdict",
    "lcvar",
)
_RATES = ("alarms_per_hour", "exact_alarms_per_hour")


def run_study(
    source: Barrier | Scenario | Mapping[str, Any] | str | os.PathLike[str] = "munk",
    *,
    designs: Mapping[str, DesignLike] | None = None,
    checks: bool = True,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> Study:
    """Design a barrier step by step, and certify each step.

    The designs are ``even``, ``placed``, ``allocated`` and ``joint``. With a per-crossing term
    ``margin`` follows, which is the one with the greatest margin. On a modelled sea the last is
    ``refined``: the one before it, with its thresholds shared out again on finer cells.

    The objective, gap and each search's time limit come from the scenario's ``[design]``
    table. After an interrupt the study finishes at once with what it has.

    Parameters
    ----------
    source
        A barrier, or anything ``load_scenario`` takes.
    designs
        Your own designs by name, to be certified as they are in place of those.
    checks
        Whether to test the recommended design against a lost sensor and other intruders.
    progress, cancel
        As for ``place``.

    Returns
    -------
    Study
        The designs, what is proved of each, and the last one's certificates.
    """
    barrier = source if isinstance(source, Barrier) else Barrier(load_scenario(source))
    if designs is not None and not (isinstance(designs, Mapping) and designs):
        raise InputError('designs must map names to designs, as in {"mine": design}.')
    barrier = hosting(barrier, *(designs or {}).values())
    with Task("Study", None, progress, cancel) as task:
        made = {str(name): as_design(barrier, given) for name, given in (designs or {}).items()}
        return study_of(barrier, made or searched(barrier, task), task, not made, checks)


def study_of(
    barrier: Barrier, designs: dict[str, xr.Dataset], task: Task, retune: bool, checks: bool
) -> Study:
    """Certify full designs of a barrier. With ``retune``, the last is also tuned on finer cells."""
    designs, assessments, notes = dict(designs), {}, list(barrier.notes)
    notes += [line for d in designs.values() for line in d.attrs.get("notes", "").splitlines()]

    def assessed(name: str, before: Bracket | None) -> Bracket:
        design, every = designs[name], range(len(barrier.states))
        if broken := rule_warning(barrier, design):
            notes.append(f"Design '{name}': {broken}")
            warn(notes[-1])
        goal = objective_of(barrier, design)
        if before is not None and before.is_for(design, goal):  # A step that changed nothing.
            bracket = before
        else:
            bracket = Bracket(barrier, design, goal, task, every)
        assessments[name] = bracket.to_dataset()
        return bracket

    name, *later = designs
    bracket = assessed(name, None)
    for name in later:
        bracket = assessed(name, bracket)
    design = designs[name]
    if retune and barrier.core.sea.channel is not None:
        work: Callable = functools.partial(retuned, barrier, design, bracket, task)
        if (tuned := optional("Tuning on the refined field", work, task, notes)) is not None:
            designs["refined"] = tuned
            latest = assessed("refined", bracket)
            if task.should_stop():  # Its bounds were cut short, and the last design's are whole.
                del designs["refined"], assessments["refined"]
            else:
                design, bracket = tuned, latest
    proofs = {
        state: state_certificate(barrier, design, bracket, number)
        for number, state in enumerate(barrier.states)
    }
    crossing = _worst_crossing(barrier, design, bracket)
    results = run_checks(barrier, design, bracket, task, notes) if checks else {}
    if checks and "joint" in designs:
        work = functools.partial(smaller_network, barrier, design, bracket, task)
        if (fewer := optional("The size check", work, task, notes)) is not None:
            results["smaller_network"] = fewer
            notes.insert(0, fewer["answer"].item())
    notes += _notes(designs, assessments, results)
    stopped = task.should_stop()
    return Study(barrier, designs, assessments, proofs, crossing, results, tuple(notes), stopped)


def searched(barrier: Barrier, task: Task) -> dict[str, xr.Dataset]:
    """The designs of a study that the searches give, in order."""

    def limits() -> dict[str, Any]:
        limit = 0 if task.should_stop() else barrier.scenario.design.time_limit_s
        return {"time_limit": limit, "progress": task.progress, "cancel": task.cancel}

    placed = place(barrier, **limits())
    allocated = allocate(barrier, placed, **limits())
    joint = joint_design(barrier, start=allocated, **limits())
    made = {"even": even_design(barrier), "placed": placed, "allocated": allocated, "joint": joint}
    if barrier.detector.level_sigma_db > 0 and not task.should_stop():
        made["margin"] = greatest_margin(barrier, start=joint, **limits())
    return made


def _worst_crossing(barrier: Barrier, design: xr.Dataset, bracket: Bracket) -> xr.Dataset:
    """The crossing behind the upper bound, in the form that ``worst_crossing`` returns."""
    lost, state = bracket.weakest()
    bounds, where = bracket.cases[lost, state], {"state": barrier.states[state]}
    if lost >= 0:
        where["lost_sensor"] = str(design["site"].values[lost])
    if bounds.refinement is None or bounds.route is None or bounds.upper == np.inf:
        working = design.isel(site=np.arange(design.sizes["site"]) != lost)
        return worst_crossing(hazard_field(barrier, working, where["state"])).assign_attrs(where)
    points, chance = bounds.route.points, -np.expm1(-bounds.upper)
    variables = {axis: ("point", points[:, n], AXIS_ATTRS[axis]) for n, axis in enumerate(AXES)}
    return xr.Dataset(variables, attrs=where).assign(
        strength=described(bounds.upper, "1", "accumulated hazard"),
        detection_probability=described(chance, "1", "chance of being detected"),
        length=described(distances(points)[-1], "m", "length of the route"),
        max_length=described(barrier.max_length, "m", "endurance bound"),
    )


def _notes(
    designs: dict[str, xr.Dataset],
    assessments: dict[str, xr.Dataset],
    checks: dict[str, xr.Dataset],
) -> list[str]:
    notes = [
        f"Design '{name}': {design.attrs['message']}"
        for name, design in designs.items()
        if design.attrs["status"] not in ("optimal", "evaluated", "refined")
    ]
    if list(designs)[-2:] == ["joint", "refined"] and designs["joint"].attrs["status"] == "optimal":
        notes.append(
            f"On the scenario's own grid and candidate sites, no design beats 'joint' by more than "
            f"{designs['joint']['gap'].item() + 5e-5:.2%}. That gap says nothing of finer grids, "
            "so 'refined' keeps its sites and shares the budget again on finer cells."
        )
    name = list(designs)[-1]
    design, found = designs[name], assessments[name]
    if (slack := design["budget_slack"].item()) > 0:
        notes.append(f"The budget is slack: {slack:.3g} alarms an hour are left unused.")
    if design.attrs["law"] == "normal":
        stated, exact = (design[key].sum().item() for key in _RATES)
        notes.append(
            f"Thresholds follow the normal approximation: the {stated:.3g} alarms an hour are "
            f'{exact:.3g} by the exact χ² law. Set detector.law = "exact" to design to it.'
        )
    failing = found["state"].values[found["state_verdict"].values != "certified"]
    if found["verdict"] == "certified" and failing.size:
        notes.append(
            f"The requirement is not certified in every state: not in {', '.join(failing)}. "
            'Set design.objective = "worst" to design for them all.'
        )
    pairs = orderings(assessments)
    for strong in dict.fromkeys(strong for strong, _ in pairs):
        weaker = ", ".join(f"'{weak}'" for other, weak in pairs if other == strong)
        notes.append(
            f"The weakest crossing of '{strong}' is proved stronger than that of {weaker}."
        )
    if "resolution" in checks:
        notes.append(checks["resolution"].attrs["message"])
    return notes

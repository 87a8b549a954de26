"""The inverse questions: how few sensors, or how few alarms, certify the requirement."""

import threading
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_UP

import numpy as np
import xarray as xr

from workbench.analysis.assessment import Bracket
from workbench.analysis.trials import Trial, assessed, attempt, rescued, settled
from workbench.analysis.wording import rounded
from workbench.barrier.model import Barrier
from workbench.design.allocation import allocate
from workbench.design.objective import Objective
from workbench.design.result import described
from workbench.errors import InputError
from workbench.runtime.progress import Progress, Task
from workbench.scenario.model import MAX_SENSORS

_LEAST_RATE = 1e-6
#: The factor between the lowest certified budget and the next one tried.
_STRIDE = 1.02


def _answer(trial: Trial, answer: str, **variables: tuple) -> xr.Dataset:
    lower = described(trial.lower, "1", "no crossing costs less")
    design = trial.design.assign({"certified_lower_bound": lower, **variables})
    return design.assign_attrs(answer=answer)


def fewest_sensors(
    barrier: Barrier,
    *,
    state: str | None = None,
    objective: str | None = None,
    alpha: float | None = None,
    failures: int | None = None,
    max_sensors: int = 16,
    time_limit: float | None = None,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """The fewest sensors that certify the requirement within the scenario's alarm budget.

    A count is *certified* by a design whose converged lower bound, as from ``assess``, reaches
    τ = ln(1/ε). It is *proven insufficient*, and with it every smaller count, when no layout
    and allocation reaches τ against crossings that can really be made. Otherwise it is
    *undecided*. If every design has a crossing that falls short, but by less than the error of the
    rays, the count is undecided and yet can never be certified, and ``answer`` says so. The
    barrier's own count is tried first.

    Parameters
    ----------
    barrier
        The problem: its sites, siting rules, budget and miss probability ε.
    state, objective, alpha, failures
        What must reach the requirement, as for ``place``. ``objective="worst"`` asks for
        every ocean state.
    max_sensors
        The largest count to try.
    time_limit
        Seconds for each search over layouts; by default the scenario's
        ``design.time_limit_s``. An answer reached within it does not depend on the machine.
    progress, cancel
        As for ``place``.

    Returns
    -------
    xarray.Dataset
        A certified design, not necessarily the strongest of its size, with ``sensors``
        and ``certified_lower_bound``. The attribute ``one_fewer`` is
        ``"proven insufficient"`` or ``"undecided"``, and ``answer`` says it in a sentence.
        If ``max_sensors`` are not enough, ``sensors`` is NaN, the design is the best met, and
        ``one_fewer`` is about ``max_sensors`` itself.

        Over ``tried``, the counts looked at, are ``tried_outcome``, ``tried_strength`` (the
        best graph value found), ``tried_lower_bound`` (0 if the design was too weak to
        assess) and ``tried_upper_bound`` (on every design; infinite if none was proved).

    Examples
    --------
    >>> import workbench as wb
    >>> small = dict(width_km=30, slots=5, along_nodes=5, across_nodes=31, depth_nodes=11)
    >>> barrier = wb.Barrier(wb.load_scenario("munk", lane=[], sensors=1, rays=400, **small))
    >>> wb.fewest_sensors(barrier.replace(source_level_db=114)).answer
    '2 sensors certify the requirement; 1 is proven insufficient.'
    """
    goal = Objective.of(barrier, state, objective, alpha, failures)
    required = len(barrier.core.rules.required)
    least = max(required, goal.failures + 1)
    most = min(max_sensors, required + int(barrier.core.rules.free.sum()), MAX_SENSORS)
    if most < least:
        raise InputError(f"max_sensors and the sites allow {most} sensors; {least} are needed.")
    trials: dict[int, Trial] = {}
    count, enough = int(np.clip(barrier.core.rules.sensors, least, most)), most + 1
    with Task("Fewest sensors", None, progress, cancel) as task:
        while True:
            task.report(f"trying {count}")
            case = barrier.replace(sensors=count, failures=goal.failures)
            if count not in trials:
                trials[count] = attempt(case, goal, time_limit, task)
            if last := count == enough - 1:  # Only the count just under the answer needs a proof.
                trials[count] = settled(case, goal, time_limit, task, trials[count])
            if trials[count].certified:
                enough = count
            if enough == least or (last and enough > count) or task.should_stop():
                break
            count = _next_count(trials, least, enough)
        # If one fewer is too close to call, two fewer is not, and that is worth knowing.
        if least + 1 < enough <= most and not (
            task.should_stop() or trials[enough - 1].insufficient
        ):
            case = barrier.replace(sensors=enough - 2, failures=goal.failures)
            first = trials.get(enough - 2) or attempt(case, goal, time_limit, task)
            trials[enough - 2] = settled(case, goal, time_limit, task, first)
            enough -= 2 * trials[enough - 2].certified
    found, short = enough <= most, enough - 1 if enough <= most else max(trials)
    proven = short < least or (short in trials and trials[short].insufficient)
    one_fewer = "proven insufficient" if proven else "undecided"
    answer = f"No design of up to {short} sensors was certified; {short} is {one_fewer}."
    if found:
        certify = "sensor certifies" if enough == 1 else "sensors certify"
        answer = f"{enough} {certify} the requirement; {short} is {one_fewer}."
        if short in trials and trials[short].near_miss:
            answer = answer.replace("is undecided", "is proven to fall just short of a certificate")
        if not proven and short - 1 in trials and trials[short - 1].insufficient:
            answer = f"{answer[:-1]}, and {short - 1} is proven insufficient."
        if enough == required:
            answer = f"The {required} required {certify} the requirement with no other."
    result = _answer(
        trials[enough if found else short],
        answer,
        sensors=described(enough if found else np.nan, "1", "fewest sensors certified"),
    )
    return result.assign(_record(trials)).assign_attrs(one_fewer=one_fewer)


def _next_count(trials: dict[int, Trial], least: int, enough: int) -> int:
    """A guess at the answer, over the counts that have failed and under ``enough``.

    It takes strength to grow as the cube of the count, until two counts bracket the answer.
    """
    failed = max((count for count in trials if count < enough), default=least - 1)

    def excess(count: int) -> float:
        trial = trials[count]
        value = trial.lower or trial.design["strength"].item()
        return float(np.log(max(value, 1e-300) / trial.requirement))

    if failed in trials and enough in trials:
        short, over = -min(excess(failed), -1e-9), excess(enough)
        guess = failed + (enough - failed) * short / (short + over)
    else:
        known = failed if failed in trials else enough
        guess = known * np.exp(np.clip(-excess(known) / 3, -0.7, 0.7))
    return min(max(int(np.ceil(guess)), failed + 1), enough - 1)


def _record(trials: dict[int, Trial]) -> xr.Dataset:
    """What was learnt of each count."""
    counts, tried = zip(*sorted(trials.items()), strict=True)
    proven = max((count for count in counts if trials[count].insufficient), default=0)
    outcomes = [trials[proven if count < proven else count].outcome for count in counts]
    # What bounds a count bounds every smaller one.
    ceilings = np.minimum.accumulate([trial.ceiling for trial in tried][::-1])[::-1]
    columns = {
        "strength": ([trial.design["strength"].item() for trial in tried], "best graph value"),
        "lower_bound": ([trial.lower for trial in tried], "no crossing of it costs less"),
        "upper_bound": (ceilings, "no design is stronger"),
    }
    record = {f"tried_{k}": described(v, "1", name, "tried") for k, (v, name) in columns.items()}
    record["tried_outcome"] = "tried", outcomes, {"long_name": "what is proved of the count"}
    return xr.Dataset(record, {"tried": described(list(counts), "1", "sensors", "tried")})


def lowest_alarm_rate(
    barrier: Barrier,
    *,
    state: str | None = None,
    objective: str | None = None,
    alpha: float | None = None,
    failures: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """The lowest alarm budget at which the scenario's sensors certify the requirement.

    The budget starts with every sensor at the cap q̄ and is lowered, choosing the sites afresh,
    until it is proven insufficient. Those words mean what they do in ``fewest_sensors``.

    Parameters
    ----------
    barrier
        The problem: its sites, siting rules, number of sensors and miss probability.
    state, objective, alpha, failures
        What must reach the requirement, as for ``place``. ``objective="worst"`` asks for
        every ocean state.
    time_limit
        Seconds for each search over layouts; by default the scenario's
        ``design.time_limit_s``. An answer reached within it does not depend on the machine.
    progress, cancel
        As for ``place``.

    Returns
    -------
    xarray.Dataset
        A certified design with ``certified_lower_bound``, ``lowest_alarms_per_hour`` (to
        about 2 %; NaN if even the cap q̄ is not enough) and ``insufficient_alarms_per_hour``,
        the highest budget proven too small (0 if none was). Budgets between the two are
        undecided. The attribute ``answer`` says it in a sentence.

    Examples
    --------
    >>> import numpy as np, xarray as xr, workbench as wb
    >>> grid = dict(site=["only"], along=[0, 900], across=[0, 900], depth=[0, 50])
    >>> signal = xr.DataArray(np.full((1, 2, 2, 2), -8.0), grid, list(grid))  # dB
    >>> found = wb.lowest_alarm_rate(wb.Barrier.from_signal(signal, sensors=1))
    >>> found.insufficient_alarms_per_hour.item() < found.lowest_alarms_per_hour.item() < 1
    True
    """
    goal, detector = Objective.of(barrier, state, objective, alpha, failures), barrier.detector
    goal.check_sensors(barrier.core.rules.sensors)
    most = (
        barrier.core.rules.sensors * detector.max_false_alarm_probability * detector.dwells_per_hour
    )
    lowest, proven, stride = np.inf, 0.0, _STRIDE
    with Task("Lowest alarm rate", None, progress, cancel) as task:
        rate = most
        while True:
            task.report(f"trying {rate:.3g} an hour")
            case = barrier.replace(alarms_per_hour=rate)
            trial = settled(case, goal, time_limit, task, attempt(case, goal, time_limit, task))
            if trial.certified:
                (lowest, best), stride = _economised(barrier, trial, rate, goal, task), _STRIDE
            elif lowest == np.inf:
                best = trial
            else:
                stride **= 2
            proven = rate if trial.insufficient else 0.0
            rate = lowest / stride
            if proven or not _LEAST_RATE <= rate < np.inf or stride > 100 or task.should_stop():
                break
    answer = f"{rounded(lowest, 3, ROUND_UP):g} alarms an hour certify the requirement; "
    answer += (
        f"{rounded(proven, 3, ROUND_DOWN):g} is proven insufficient."
        if proven
        else "less is undecided."
    )
    if lowest == np.inf:
        reason = "proven insufficient" if proven else "undecided"
        lowest, answer = np.nan, f"Even {most:.3g} alarms an hour, all at the cap, is {reason}."
    return _answer(
        best,
        answer,
        lowest_alarms_per_hour=described(lowest, "h-1", "lowest budget certified"),
        insufficient_alarms_per_hour=described(proven, "h-1", "highest budget proven too small"),
    )


def _economised(
    barrier: Barrier, trial: Trial, rate: float, goal: Objective, task: Task
) -> tuple[float, Trial]:
    """The lowest budget at which a certified design's own sites are still certified."""
    passed = {rate: trial}

    def ratio(log_rate: float, refine: bool = False) -> float:
        budget, tau = float(np.exp(log_rate)), barrier.requirement
        case = barrier.replace(alarms_per_hour=budget)
        design = allocate(case, trial.design, progress=False, **goal.settings())
        if refine:
            found = rescued(case, assessed(case, design, goal, task), goal, task)
        else:
            found = Trial(design, tau, Bracket(case, design, goal, task, refine=False).lower)
        if found.certified:
            passed[budget] = found
        return found.lower / tau

    _least_passing(ratio, np.log(rate), 0.5, (np.log(_LEAST_RATE), np.log(rate)), 0.01, task)
    # Refining a certificate is slow, so it is kept for the last few per cent.
    step = _STRIDE
    while (
        step >= _STRIDE and (lower := min(passed) / step) >= _LEAST_RATE and not task.should_stop()
    ):
        step = step**2 if ratio(np.log(lower), refine=True) >= 1 else step**0.25
    return min(passed), passed[min(passed)]


def _least_passing(
    ratio: Callable[[float], float],
    start: float,
    step: float,
    limits: tuple[float, float],
    tolerance: float,
    task: Task,
) -> float:
    """The least x tried at which a rising ``ratio`` is at least 1, or NaN if none is.

    It strides out from ``start`` to a bracket, then closes it to ``tolerance``.
    """
    from scipy.optimize import brentq

    tried: dict[float, float] = {}

    def excess(x: float) -> float:
        if x not in tried:
            if tried and task.should_stop():
                return 0.0
            tried[x] = float(np.log(max(ratio(x), 1e-300)))
        return tried[x]

    near = far = float(np.clip(start, *limits))
    direction = -1 if excess(near) >= 0 else 1
    while excess(far) * direction < 0 and far != limits[direction > 0]:
        near, far, step = far, float(np.clip(far + direction * step, *limits)), 2 * step
    if excess(near) * excess(far) < 0:
        root = brentq(excess, near, far, xtol=tolerance / 2)
        excess(min(root + tolerance / 2, limits[1]))
    return min((x for x, value in tried.items() if value >= 0), default=np.nan)

"""Whether one number of sensors and one budget can meet the requirement: yes, no, or unknown."""

import math
from dataclasses import dataclass, replace

import xarray as xr

from workbench.analysis.assessment import Bracket
from workbench.analysis.close_calls import CurveAdversary
from workbench.analysis.retuning import retuned
from workbench.barrier.model import Barrier
from workbench.barrier.sonar import optimistic_keys
from workbench.design.adversary import Adversary
from workbench.design.layouts.joint_problem import Joint
from workbench.design.layouts.search import Search
from workbench.design.objective import Objective
from workbench.design.real_threats import NoRealRouteError, RealAdversary
from workbench.design.result import evaluated_design, graph_strength, unpack
from workbench.errors import InputError
from workbench.runtime.progress import Task

#: A graph value this many times the requirement is usually certified, so a search may stop there.
_AMPLE = 1.6
#: Retuning on the refined field seldom gains more than this factor.
_RETUNING = 1.15
#: How near the strongest design must be found before a count is given up.
_GAP = 0.02
#: A design that is this near under a level leaves the level undecided.
_FINE_GAP = 1e-3


@dataclass(frozen=True)
class Trial:
    """What was learnt of one number of sensors and one budget.

    Attributes
    ----------
    design
        The best design found.
    lower
        No crossing of that design costs less; 0 if it was too weak to be worth assessing.
    ceiling
        No permitted design is truly stronger; infinite if no such proof was made. One that is
        finite and over the requirement is a near miss: every design has a real crossing that falls
        short, and so cannot be certified, but by less than the error of the rays.
    bracket
        The assessment behind ``lower``, if there was one.
    """

    design: xr.Dataset
    requirement: float
    lower: float = 0.0
    ceiling: float = math.inf
    bracket: Bracket | None = None

    @property
    def certified(self) -> bool:
        return self.lower >= self.requirement

    @property
    def insufficient(self) -> bool:
        return self.ceiling < self.requirement

    @property
    def near_miss(self) -> bool:
        return self.requirement <= self.ceiling < math.inf

    @property
    def outcome(self) -> str:
        if self.certified:
            return "certified"
        return "proven insufficient" if self.insufficient else "undecided"


def attempt(barrier: Barrier, goal: Objective, time_limit: float | None, outer: Task) -> Trial:
    """Look for a certified design by local search alone, which is quick and proves no limit.

    ``time_limit`` is for each search over layouts, and does not cut certificates short. Nothing
    else depends on the clock, so a trial that finishes in time does not depend on the machine.
    """
    barrier.core.prepare(goal.states, progress=outer.progress)
    with _searching(barrier, time_limit, outer) as task:
        problem = Joint(Adversary(barrier, goal), _GAP, task)
        # The graph value says too little of a source whose level varies between crossings.
        if not barrier.scenario.intruder.level_sigma_db:
            problem.enough = _AMPLE * barrier.requirement
        search = Search(problem)
        search.improve()
        design = problem.design(search.bound, "decided")
    if design["strength"] < barrier.requirement:
        return Trial(design, barrier.requirement)
    return assessed(barrier, design, goal, outer)


def settled(
    barrier: Barrier, goal: Objective, time_limit: float | None, outer: Task, trial: Trial
) -> Trial:
    """Follow up an ``attempt``: prove that no design will do, or search all of them for one.

    A design may pass on the grid and fail between its nodes. Over a flat seabed the proof is then
    tried again with routes that leave the grid.
    """
    tau = barrier.requirement
    trial = rescued(barrier, trial, goal, outer)
    if trial.certified or outer.should_stop():
        return trial
    barrier.core.prepare(goal.states, progress=outer.progress)
    trial = _bounded(barrier, trial, goal, time_limit, outer)
    if trial.certified or trial.ceiling < math.inf or outer.should_stop():
        return trial
    with _searching(barrier, time_limit, outer) as task:
        problem = Joint(Adversary(barrier, goal), _GAP, task, unpack(barrier, trial.design))
        problem.floor = tau
        Search(problem).run()
    stronger = problem.strength >= max(tau, trial.design["strength"].item() * (1 + _GAP))
    # Even a design that fails on the grid may pass, if the grid lets routes through land.
    return _better(barrier, trial, problem, goal, outer) if stronger or not trial.bracket else trial


def _better(barrier: Barrier, trial: Trial, problem: Joint, goal: Objective, task: Task) -> Trial:
    """Of a trial and the best design of a search, the one with the higher lower bound."""
    if task.should_stop():
        return trial
    design = evaluated_design(barrier, goal, problem.layout, problem.q, status="decided")
    found = rescued(barrier, assessed(barrier, design, goal, task), goal, task)
    return found if found.lower >= trial.lower else trial


def _searching(barrier: Barrier, time_limit: float | None, outer: Task) -> Task:
    limit = barrier.scenario.design.time_limit_s if time_limit is None else time_limit
    return Task(outer.label, limit, False, outer.cancel)


def assessed(barrier: Barrier, design: xr.Dataset, goal: Objective, task: Task) -> Trial:
    """A design with its converged lower bound."""
    bracket = Bracket(barrier, design, goal, task)
    return Trial(design, barrier.requirement, bracket.lower, bracket=bracket)


def rescued(barrier: Barrier, trial: Trial, goal: Objective, task: Task) -> Trial:
    """The trial with its thresholds tuned on the refined field, if that is what certifies it."""
    bracket, tau = trial.bracket, trial.requirement
    if bracket is None or not tau / _RETUNING < trial.lower < tau or task.should_stop():
        return trial
    if all(bounds.refinement is None for bounds in bracket.cases.values()):
        return trial
    try:
        other = assessed(barrier, retuned(barrier, trial.design, bracket, task), goal, task)
    except InputError:  # The refined field does not fit in memory.
        return trial
    return other if other.certified else trial


def _bounded(
    barrier: Barrier, trial: Trial, goal: Objective, time_limit: float | None, outer: Task
) -> Trial:
    """The trial with a ceiling, if every design can be shown to have a crossing that falls short.

    Everything errs in the designs' favour. The hazard is the hopeful one, only crossings that can
    really be made count, and where the grid understates the design of the ``trial``, the ceiling
    is raised in proportion.
    """
    tau, keys, design = barrier.requirement, optimistic_keys(barrier.scenario), trial.design
    hopeful, bracket, start = barrier.replace(**keys), trial.bracket, unpack(barrier, design)
    if bracket is None or keys:
        bracket = Bracket(hopeful, design, goal, outer, refine=False)

    def searched(adversary: RealAdversary, *levels: float) -> tuple[float, Joint | None]:
        """A bound under one of some rising levels, as a share of the first; and the search."""
        with _searching(barrier, time_limit, outer) as task:
            try:
                problem = Joint(adversary, _FINE_GAP, task, start)
            except NoRealRouteError:
                return math.inf, None
            for level in levels:
                problem.floor = problem.enough = max(level * (1 - 1e-9), problem.floor)
                search = Search(problem)
                with task.absorbing_interrupt():
                    search.exhaust(problem.to_beat)
                if search.bound < level:
                    return search.bound / levels[0], problem
        return math.inf, problem

    if bracket.upper < tau:
        understated = max(bracket.upper / max(graph_strength(hopeful, goal, *start), 1e-300), 1.0)
        if (share := searched(RealAdversary(hopeful, goal), tau / understated)[0]) < 1:
            return replace(trial, ceiling=share * tau)
    if not (barrier.core.sea.is_level and 0 < bracket.lower < tau) or outer.should_stop():
        return trial
    adversary = CurveAdversary(hopeful, goal, bracket)
    share, problem = searched(adversary, adversary.level, tau)
    if share < math.inf or problem is None or keys:
        return replace(trial, ceiling=share * tau)
    return _better(barrier, trial, problem, goal, outer)

"""What is proved of one design in one state, with one set of working sensors."""

import contextlib
import math
from functools import cached_property

import numpy as np

from workbench.analysis.convergence import SETTLED, Refinement, Refiner
from workbench.analysis.field import Case, Field
from workbench.analysis.level_average import TOLERANCE, LevelAverage, Rung
from workbench.analysis.looks import Looks, best_cap, capped, growth, route_strength
from workbench.analysis.routes import Route, real_route, supplied_route
from workbench.certificate.marching import Stopped
from workbench.certificate.mesh import Mesh
from workbench.certificate.prove import proof_dataset
from workbench.certificate.tightening import Draft, tighten
from workbench.certificate.verify import verify
from workbench.design.decibels import FURTHEST_DB, level_change
from workbench.runtime.progress import Task

#: The share of the graph value to prove, and the nodes that may take: at first, and in earnest.
_TIGHTNESS, _QUICK_NODES, _MOST_NODES = 0.975, 200_000, 4_000_000
#: On a supplied field the first bound is that of ``certify``, which settles for this share.
_PLAIN_TIGHTNESS = 0.9
#: A bound on the plan view under this share of a real crossing's cost is tried in 3-D too.
_PLAN_SUFFICES = 0.92
_MOST_SOLID_NODES = 8_000_000
#: A field refined for one source level serves for others this near, in dB.
_SAME_FIELD_DB = 1.0


class Proof:
    """A lower bound for one case at one source level, and the crossing that comes nearest to it.

    On a modelled sea it is proved on ``refinement``, a field recomputed until it has settled.
    A supplied field is taken as it is.
    """

    refinement: Refinement | None
    mesh: Mesh
    looks: Looks
    draft: Draft

    def __init__(
        self,
        own: Field,
        gain_db: float,
        task: Task,
        like: "Proof | None" = None,
        tightness: float = _TIGHTNESS,
        enough: float = math.inf,
    ) -> None:
        """A proof ``like`` this one, for a level near it, lends its field and its tightness.

        Work ends early once the lower bound is ``enough``.
        """
        self._enough, self._seeking = enough, like is None
        refinement = None if like is None else like.refinement
        if like is not None and like.draft.lower > 0:
            tightness = min(tightness, 0.99 * like.draft.lower / like.draft.graph_value)
        self.gain_db, self.field, self._task = gain_db, own, task
        self._detector, self.refinement = own.case.core.detector, refinement
        self._refiner: Refiner | None = None
        if own.case.core.sea.channel is not None and refinement is None:
            looks = estimate(own, gain_db)
            self._refiner = Refiner(own, gain_db, looks.cap if looks.few else math.inf, task)
            self.refinement = self._refiner.refine(enough=enough / _PLAIN_TIGHTNESS)
        self._prove(tightness, None, _QUICK_NODES)

    @property
    def kept(self) -> float:
        """The share of a bound on the field that is left once the grid's error is taken off."""
        return 1.0 if self.refinement is None else self.refinement.kept

    @property
    def is_plan(self) -> bool:
        """Whether the proof is on the plan view, and so the same at all depths."""
        return self.refinement is not None and self.mesh is self._plan

    @property
    def lower(self) -> float:
        """−ln P(miss) of every crossing, at least."""
        return self.looks.guarantee(self.kept * self.draft.lower)

    def rung(self) -> Rung:
        """The bound for any source from this one up, which needs nothing of the field."""
        gains = self._detector.look_sigma_db * np.linspace(0, 1.5, 76)
        cap = min(self.looks.cap, float(np.nanmax(self.mesh.hazard)))
        integral, looks = self.kept * self.draft.lower, self.looks
        bounds = [
            looks._replace(spread=factor * looks.spread, few=True).guarantee(factor * integral)
            for factor in growth(self._detector, cap, gains)
        ]
        table = np.maximum.accumulate(bounds)
        return lambda further: table[np.searchsorted(gains, further + 1e-12, "right") - 1]

    def route(self, max_length: float) -> Route | None:
        """A real crossing that is nearly the weakest, if one is found."""
        points = self.draft.route if self.looks.rival is None else self.looks.rival
        if self.refinement is None:
            return supplied_route(self.field, self.mesh, points, self.gain_db, max_length)
        return real_route(self.field, self._plan, points, self.gain_db, max_length)

    def sharpen(self, needed: float) -> None:
        """Work on until the lower bound is ``needed``, or is seen to fall short."""
        before, lower, kept = vars(self).copy(), self.lower, self.kept
        if self._refiner is not None:
            self.refinement = self._refiner.refine(SETTLED / 4)
        # What the field's own bound must reach, once the errors and the looks have had their share.
        wanted = needed * self.draft.lower / lower * kept / self.kept if lower * self.kept else None
        most = 4 * _QUICK_NODES if self.refinement else _MOST_NODES
        self._prove(self.draft.tightness, wanted, most if wanted else _QUICK_NODES)
        if self.refinement is before["refinement"] and self.lower < lower:
            vars(self).update(before)

    def in_three_dimensions(self) -> None:
        """Prove again with the cost of changing depth, which the plan view leaves out."""
        if self.refinement and math.prod(map(len, self.field.axes)) <= _MOST_SOLID_NODES:
            solid = self.field.solid(self.gain_db)
            cap = self.looks.cap if self.looks.few else math.inf
            draft = self._draft(capped(solid, cap), 0.95, None, 0)
            if draft.lower > self.draft.lower:
                self.mesh, self.draft = solid, draft

    def _prove(self, tightness: float, requirement: float | None, nodes: float) -> None:
        if self.refinement is None:
            self.mesh = self.field.solid(self.gain_db)
        else:
            self.field, least = self.refinement.field, self.refinement.least
            if self._refiner is None:
                least = self.field.least_in_columns(self.gain_db)
            self.mesh = self._plan = self.field.plan(least)
        self.looks = best_cap(self.mesh, self._detector.look_spacing)
        counts = self.looks.few or self._detector.level_sigma_db > 0
        mesh = capped(self.mesh, self.looks.cap if counts else math.inf)
        self.draft = self._draft(mesh, tightness, requirement, nodes)

    def _draft(
        self, mesh: Mesh, tightness: float, requirement: float | None, nodes: float
    ) -> Draft:
        draft = Draft.on(mesh, tightness, requirement, near_enough=_TIGHTNESS)
        draft.seeking = self._seeking
        if self.kept > 0 and not self.looks.few:
            draft.enough = self._enough / self.kept
        with contextlib.suppress(Stopped):
            tighten(draft, max(nodes, 2 * mesh.hazard.size) if nodes else 0, self._task)
        if self.field.case.audit:
            verify(proof_dataset(draft, {}))
        return draft


def estimate(own: Field, gain_db: float) -> Looks:
    """The looks on a barrier's own grid. It is quick, and no bound."""
    modelled = own.case.core.sea.channel is not None
    mesh = own.plan(own.least(gain_db, slice(None))[0]) if modelled else own.solid(gain_db)
    return best_cap(mesh, own.case.core.detector.look_spacing)


class CaseBounds:
    """The bracket on −ln P(miss) of one case's weakest crossing.

    Attributes
    ----------
    strength
        The graph value on the barrier's own grid.
    lower, upper
        Every crossing has at least the first, and ``route`` has at most the second. With no
        route, the upper bound is infinite.
    proof
        The proof at the source's mean level.
    """

    def __init__(self, case: Case, requirement: float, max_length: float, task: Task) -> None:
        self.case, self._requirement, self._max_length = case, requirement, max_length
        self._task, self._own, self._detector = task, case.on_own_grid(), case.core.detector
        self._modelled = case.core.sea.channel is not None
        self.strength = case.core.weakest(case.state, case.layout, case.q).strength
        self._average: LevelAverage | None = None
        #: The last proof at another level that was refined in full.
        self._latest: Proof | None = None
        if self._detector.level_sigma_db:
            self._average_levels()
            return
        tightness = _TIGHTNESS if self._modelled else _PLAIN_TIGHTNESS
        self.proof = self._finest = Proof(self._own, 0.0, task, tightness=tightness)
        self._find_route(self.proof)
        if self.route and self.proof.draft.lower < _PLAN_SUFFICES * self.route.integral:
            worth_it = self.route.integral > 1e-3 and not self.proof.looks.few
            if worth_it and not task.should_stop():
                self.proof.in_three_dimensions()

    @property
    def lower(self) -> float:
        proved = self._averaged if self._average else self.proof.lower
        return min(proved, self.upper)

    def release(self) -> None:
        """Let go of the refined loss, which may be large. It is fetched again if it is needed."""
        self._finest.field.release()
        self._latest = None

    @property
    def refinement(self) -> Refinement | None:
        """The recomputed field that the bounds rest on; None for a supplied one."""
        return self._finest.refinement

    @property
    def route_gain_db(self) -> float:
        """How much louder than its mean the source is in ``route``."""
        return self._finest.gain_db

    def lower_at(self, gain_db: float, enough: float = math.inf) -> float:
        """The lower bound for a source ``gain_db`` louder, with no more work than ``enough``."""
        if self._average:
            return self._average.refine(gain_db)
        if gain_db >= 0 and self.lower >= enough:
            return self.lower
        like = self._latest
        like = like if like and abs(like.gain_db - gain_db) <= _SAME_FIELD_DB else None
        proof = Proof(self._own, gain_db, self._task, like, enough=enough)
        if like is None:
            settled = proof.refinement and proof.refinement.settled() and proof.lower < enough
            self._latest = proof if settled else None
        return proof.lower

    def estimate_at(self, gain_db: float) -> float:
        """A quick guess at ``lower_at``."""
        if self._average:
            return self._average.guarantee(gain_db)
        looks = estimate(self._own, gain_db)
        return looks.guarantee(looks.strength)

    def sharpen(self, needed: float) -> None:
        """Work on while the bracket takes in ``needed``."""
        if not self.lower < needed <= self.upper or self._task.should_stop():
            return
        if self._average:
            self._averaged = self._average.refine(0.0, TOLERANCE / 3)
            return
        self.proof.sharpen(needed)
        self._find_route(self.proof)

    def _find_route(self, proof: Proof) -> None:
        self.route = proof.route(self._max_length)
        self.upper = self.upper_at(0.0)

    def upper_at(self, gain_db: float) -> float:
        """The upper bound that ``route`` gives. Only an average over levels allows a gain in dB."""
        route, doubt = self.route, self.refinement.doubt if self.refinement else 0.0
        if route is None or doubt >= 1:
            return math.inf
        heard = route.points, route.excess_db, route.integral / (1 - doubt)
        return route_strength(
            self._detector, *heard, self.has_few_looks, self.route_gain_db - gain_db
        )

    @property
    def has_few_looks(self) -> bool:
        return self._finest.looks.few

    def _average_levels(self) -> None:
        """One field serves all levels. It is refined where the chance of a miss changes most."""
        level = float(np.nan_to_num(self.case.excess.max(), neginf=0))
        anchor = round(2 * (self._gain_for(1.0) + level)) / 2 - level
        first = self._finest = Proof(self._own, anchor, self._task)

        def prove(gain_db: float) -> Rung:
            same = gain_db == anchor
            return (first if same else self._proof_at(gain_db, first)).rung()

        step, sigma = self._detector.look_sigma_db / 3, self._detector.level_sigma_db
        self._average = LevelAverage(prove, anchor, step, sigma, self._requirement + 7, self._task)
        self._averaged = self._average.refine(0.0)
        self._find_route(first)

    def _proof_at(self, gain_db: float, like: Proof) -> Proof:
        return Proof(self._own, gain_db, self._task, like)

    @cached_property
    def proof(self) -> Proof:
        return self._proof_at(0.0, self._finest)

    def _gain_for(self, strength: float) -> float:
        """About how much louder the source must be to give a strength, or the most that it can."""
        strength = min(strength, self.estimate_at(FURTHEST_DB) / 2)
        if not strength > 0:
            return 0.0
        gain = level_change(self.estimate_at, self.estimate_at(0.0), strength, tolerance_db=0.01)
        return gain if math.isfinite(gain) else 0.0

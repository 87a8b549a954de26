"""What the searches and analyses need of a barrier."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.acoustics.fields import default_rays
from workbench.barrier.rules import Layout, Rules
from workbench.barrier.sea import Sea
from workbench.barrier.sonar import gain_db, scenario_detector
from workbench.crossings.field import AXES, AXIS_ATTRS
from workbench.crossings.graph import Crossing, Graph
from workbench.detection.kernels import summed_hazard
from workbench.errors import InputError, suggestion
from workbench.ocean.channel import NOMINAL_SPEED
from workbench.ocean.labels import known_label
from workbench.runtime.machine import thread_count, thread_map
from workbench.runtime.progress import Progress, Task
from workbench.scenario.model import Scenario


class Weakest(NamedTuple):
    """A field's worst crossing on the graph, and its straight ones' costs over (across, depth)."""

    strength: float
    crossing: Crossing
    straight: np.ndarray

    @classmethod
    def of(cls, graph: Graph, hazard: np.ndarray) -> "Weakest":
        straight = graph.straight_costs(hazard)
        return cls(*graph.cheapest(hazard, straight), straight)


class Core:
    """A barrier with its sites and states numbered, and its fields as bare arrays.

    Attributes
    ----------
    sea
        The grid and its graph, the sites, and each state's loss.
    rules
        Which layouts may be moored.
    detector, budget
        As for ``Barrier``.
    rays, wavelength
        The size of a fan of rays, and the wavelength in metres at a nominal speed of sound.
    source
        The signal in dB before propagation loss, over (state, site).
    """

    def __init__(self, scenario: Scenario, sea: Sea) -> None:
        self.sea = sea
        self.rules = Rules(sea.sites, scenario.network.sensors, scenario.sites.spacing_km * 1e3)
        self.detector = scenario_detector(scenario)
        self.budget = scenario.network.alarms_per_hour / self.detector.dwells_per_hour
        self.rays = scenario.grid.rays or default_rays(sea.is_level)
        self.wavelength = NOMINAL_SPEED / scenario.detector.frequency_hz
        self.source = gain_db(scenario) - sea.noise
        #: The latest barrier made from this one by ``hosting``, and its added sites.
        self.hosts: dict[str, Any] = {}
        self._lately: dict[tuple, Weakest] = {}
        self._states = tuple(state.name for state in scenario.state)
        self._nominal = scenario.design.state or self._states[0]

    def reality(self, crossing: Crossing, max_length: float) -> float:
        """How many times longer a graph's crossing gets when it is steered into the real water.

        It is infinite if the crossing cuts through land, or outlasts the intruder.
        """
        points = self.sea.graph.points(crossing.route)
        length = stretched = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
        if self.sea.channel is not None and not self.sea.channel.flat:
            steered = self.sea.channel.navigable.steered(points[:, :2], length / 50)
            if steered is None:
                return np.inf
            plan, real = (
                np.hypot(*np.diff(p, axis=0).T).sum() for p in (points[:, :2], steered[0])
            )
            stretched += max(real - plan, 0)
        return stretched / length if stretched <= max_length else np.inf

    def uniform_q(self, sensors: int) -> float:
        """B/n, or the cap if that is less."""
        return min(self.budget / sensors, self.detector.max_false_alarm_probability)

    def labelled(self, values: np.ndarray, name: str, **attrs: Any) -> xr.DataArray:
        """A field on the grid, with its coordinates."""
        axes = zip(AXES, self.sea.axes, strict=True)
        coords = [(axis, nodes, AXIS_ATTRS[axis]) for axis, nodes in axes]
        return xr.DataArray(values, coords, name=name, attrs=attrs)

    def state_index(self, state: str | None) -> int:
        """The number of a state; by default, of the nominal one."""
        name = str(self._nominal) if state is None else str(state)
        if name not in self._states:
            raise InputError(f"There is no state '{name}'. {suggestion(name, self._states)}")
        return self._states.index(name)

    def site_indices(self, labels: Iterable[Any]) -> list[int]:
        """The numbers of some sites, given their labels."""
        known = {str(label): n for n, label in enumerate(self.sea.sites["site"].values)}
        names = [known_label(str(getattr(label, "values", label)), known) for label in labels]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"The site '{name}' is listed twice; list each once.")
        return [known[name] for name in names]

    def prepare(
        self, states: Iterable[int], sites: Sequence[int] | None = None, progress: Progress = None
    ) -> None:
        """Compute whatever loss these states and sites (default: all) still lack."""
        wanted = range(self.sea.sites.sizes["site"]) if sites is None else sites
        losses = dict.fromkeys(self.sea.losses[state] for state in states)
        jobs = [job for loss in losses for job in loss.jobs(wanted)]
        if not jobs:
            return
        batch = 4 * thread_count()
        with Task("Loss tables", progress=progress) as task:
            for done in range(0, len(jobs), batch):
                task.report(f"{done} of {len(jobs)}")
                if sites is None and task.should_stop():
                    raise KeyboardInterrupt  # No layout has been chosen, so nothing is lost.
                thread_map(lambda job: job(), jobs[done : done + batch])

    def hazard(
        self, state: int, layout: Layout, q: np.ndarray, additive: bool = False
    ) -> np.ndarray:
        """The hazard per metre at every node, from prepared sites.

        The searches ask for the ``additive`` sum over sensors, which overstates a caller's.
        """
        field = self.sea.blank()
        losses = [self.sea.losses[state].rows(site) for site in layout]
        excesses = self.source[state, list(layout)] - self.detector.level(q)
        summed_hazard(self.detector, losses, excesses, field)
        return field if additive else self.detector.network_hazard(field)

    def weakest(self, state: int, layout: Layout, q: np.ndarray, additive: bool = False) -> Weakest:
        """The worst crossing of ``hazard``. The latest are kept, since callers often repeat."""
        key = state, layout, q.tobytes(), additive and self.detector.call_probability < 1
        found = self._lately.get(key)
        if found is None:
            found = Weakest.of(self.sea.graph, self.hazard(state, layout, q, additive))
            self._lately = dict([*self._lately.items(), (key, found)][-8:])
        return found

    def signal_at(self, state: int, nodes: np.ndarray) -> np.ndarray:
        """The A field over (site, node); rows of unprepared sites mean nothing."""
        return self.source[state, :, None] - self.sea.losses[state].at(nodes)

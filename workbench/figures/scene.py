"""One design in one ocean state: what the section, the chart and the 3-D band all show."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from workbench.barrier.core import Weakest
from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.crossings.worst import labelled_route, labelled_straight
from workbench.design.result import DesignLike, objective_of, unpack
from workbench.figures.style import MAGENTA, YELLOW, Spec, thinned
from workbench.figures.words import literal, number

#: The ``meta`` of traces whose points are sites; their ``customdata`` is the site's index.
SITES = "sites"
TEXT_HOVER = "%{text}<extra></extra>"
ROUTE_LINE = {"color": MAGENTA, "width": 4}
_MOST_NODES = 640


@dataclass(frozen=True, eq=False)
class Scene:
    """A design's sensors, its straight crossings and its worst one.

    ``lost`` is the position in ``sensors`` of the one that has failed, or -1.
    """

    barrier: Barrier
    sensors: xr.Dataset
    state: str
    lost: int
    straight: xr.DataArray
    route: xr.Dataset

    @classmethod
    def of(
        cls, barrier: Barrier, design: DesignLike, state: str | None = None, lost: str | None = None
    ) -> "Scene":
        """A design made to survive a failure is shown without the sensor it would miss most."""
        barrier = hosting(barrier, design)
        goal, sensors = objective_of(barrier, design), sensors_of(barrier, design)
        name, labels = goal.nominal if state is None else state, sensors["site"].values.astype(str)
        losses = goal.losses(labels.size) if labels.size > 1 else [-1]
        losses = losses if lost is None else [labels.tolist().index(lost)]
        core, (layout, q) = barrier.core, unpack(barrier, design)
        number, graph = core.state_index(name), core.sea.graph
        core.prepare([number], layout)

        def without(gone: int) -> Weakest:
            kept = np.flatnonzero(np.arange(labels.size) != gone)
            return core.weakest(number, tuple(layout[n] for n in kept), q[kept])

        found = {gone: without(gone) for gone in losses}
        gone, (strength, crossing, costs) = min(found.items(), key=lambda pair: pair[1].strength)
        straight = _weakest_kept(labelled_straight(graph, costs))
        route = labelled_route(graph, strength, crossing, barrier.max_length)
        return cls(barrier, sensors, barrier.states[number], gone, straight, route)

    @property
    def strength(self) -> float:
        return self.route["strength"].item()

    @property
    def caption(self) -> str:
        gone = f", {self.sensors['site'].values[self.lost]} lost" if self.lost >= 0 else ""
        return literal(self.state + gone)

    @property
    def route_text(self) -> str:
        length = self.route["length"].item() / 1e3
        return f"Worst crossing<br>strength {number(self.strength)}, {length:.1f} km long"

    def sensor_trace(self, **position: Any) -> Spec:
        """The sensors as markers whose size shows their share of the alarms."""
        rates = self.sensors["alarms_per_hour"].values
        share = rates / rates.sum() if rates.sum() else rates
        working = np.arange(rates.size) != self.lost
        marker = {
            "size": 10 + 14 * np.sqrt(share),
            "color": np.where(working, YELLOW, "#999999").tolist(),
            "symbol": np.where(working, "circle", "x").tolist(),
            "line": {"color": "#111111", "width": 1.5},
            "opacity": 1,
        }
        return _site_trace(self.sensors, "Sensor (larger: more alarms)", marker) | position

    def spare_sites(self) -> xr.Dataset:
        sites = self.barrier.sites.assign(index=("site", range(self.barrier.sites.sizes["site"])))
        return sites.drop_isel(site=self.sensors["index"].values)


def _weakest_kept(straight: xr.DataArray) -> xr.DataArray:
    """Straight crossings, few enough for a screen. Each stands for the weakest of its group."""
    groups = {dim: math.ceil(size / _MOST_NODES) for dim, size in straight.sizes.items()}
    if max(groups.values()) == 1:
        return straight
    return straight.coarsen(groups, boundary="pad").min()  # type: ignore[attr-defined]


def sensors_of(barrier: Barrier, design: DesignLike) -> xr.Dataset:
    """A design's sites with their ``index`` among the candidates, and their alarm rates."""
    barrier = hosting(barrier, design)
    layout, q = unpack(barrier, design)
    return barrier.sites.isel(site=list(layout)).assign(
        index=("site", list(layout)),
        false_alarm_probability=("site", q),
        alarms_per_hour=("site", q * barrier.detector.dwells_per_hour),
    )


def spare_trace(sites: xr.Dataset, **position: Any) -> Spec:
    marker = {
        "size": np.where(sites["forbidden"].values, 9, 6),
        "opacity": 1,
        "color": "#ffffff",
        "symbol": np.where(sites["forbidden"].values, "x", "circle").tolist(),
        "line": {"color": "#333333", "width": 1},
    }
    name = "Candidate site" + (" (×: forbidden)" if sites["forbidden"].values.any() else "")
    return _site_trace(sites, name, marker) | position


def site_texts(sites: xr.Dataset) -> list[str]:
    """Hover text for each site."""
    columns = {str(name): sites[name].values for name in sites.variables}
    texts = []
    for n, label in enumerate(columns["site"]):
        row = {name: column[n] for name, column in columns.items()}
        lines = [
            f"<b>{literal(label)}</b>",
            f"{row['across'] / 1e3:.4g} km across, {row['depth']:.0f} m deep",
        ]
        if "latitude" in row:
            lines.append(f"latitude {row['latitude']:.4f}°, longitude {row['longitude']:.4f}°")
        if "alarms_per_hour" in row:
            lines.append(f"{row['alarms_per_hour']:.3g} false alarms per hour")
        texts.append("<br>".join(lines + [rule for rule in ("required", "forbidden") if row[rule]]))
    return texts


def _site_trace(sites: xr.Dataset, name: str, marker: Spec) -> Spec:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "marker": marker,
        "meta": SITES,
        "customdata": sites["index"].values.tolist(),
        "text": site_texts(sites),
        "hovertemplate": TEXT_HOVER,
    }


def seabed(barrier: Barrier) -> xr.DataArray:
    """Water depth over (along, across), thinned. A supplied field's bed is its deepest wet node."""
    sea = barrier.core.sea
    if sea.channel is not None:
        return thinned(sea.channel.bed, 800).clip(min=0)
    along, across, depth = sea.axes
    deepest = np.where(sea.water, depth, 0).max(axis=2)
    return xr.DataArray(deepest, [("along", along), ("across", across)])

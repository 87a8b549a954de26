"""How searches converge, and what designing afresh gives across a scan."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from workbench.barrier.model import Barrier
from workbench.design.adversary import Adversary
from workbench.design.layouts.diagram import FIRST, LAYER, Diagram
from workbench.design.layouts.placement_problem import Placement
from workbench.design.layouts.search import Search
from workbench.design.objective import Objective
from workbench.errors import InputError
from workbench.figures import style
from workbench.figures.words import literal
from workbench.runtime.progress import Task

_MOST_EDGES = 2_000_000
_TITLES = {
    "alarms_per_hour": "Budget (false alarms per hour)",
    "source_level_db": "Source level (dB)",
    "sensors": "Sensors",
    "sigma_db": "σ (dB)",
    "speed_m_s": "Intruder's speed (m/s)",
}


def convergence(histories: Mapping[str, Sequence[tuple[float, float, float]]]) -> go.Figure:
    """The best strength found and the proved upper bound, against time.

    Parameters
    ----------
    histories
        By name, the lists that ``place`` or ``joint_design`` filled as ``history``.
    """
    traces = []
    for n, (name, history) in enumerate(histories.items()):
        seconds, found, bound = np.array(history, dtype=float).reshape(-1, 3).T
        for values, meaning, dash in ((bound, "upper bound", "dash"), (found, "best", "solid")):
            label, hover = f"{literal(name)}: {meaning}", "%{y:.4g} after %{x:.1f} s"
            trace = style.curve(seconds, values, label, hover, n, mode="lines+markers")
            trace["line"] |= {"dash": dash, "shape": "hv"}
            trace["marker"]["size"] = 5
            traces.append(trace)
    ticks = np.outer(10.0 ** np.arange(-6, 7), [1, 2, 3, 5]).ravel()
    return style.figure(
        traces,
        "The bracket on the best design",
        xaxis=style.axis("Time (s)", rangemode="tozero"),
        yaxis=style.axis(style.STRENGTH, type="log", tickvals=ticks, tickformat="~g"),
    )


def shrinking_diagram(barrier: Barrier, share: float = 0.98) -> go.Figure:
    """The layered graph of layouts, as the search for a placement filters and splits it.

    Each line says that one sensor may come next after another. Sites at one distance across
    are drawn as one point, so a drawn path stands for several layouts.

    Parameters
    ----------
    barrier
        The problem. It is solved first, as by ``wb.place``.
    share
        The level to filter at, as a share of the best strength. The best layout survives any
        share up to 1.
    """
    goal, sensors = Objective.of(barrier), barrier.core.rules.sensors
    if isinstance(share, str) or not 0 < share <= 1:
        raise InputError(f"share is {share!r}; it must be above 0 and at most 1.")
    if sensors * barrier.sites.sizes["site"] ** 2 > 2 * _MOST_EDGES:
        raise InputError("This diagram is too large to draw; use fewer sensors or sites.")
    barrier.core.prepare(goal.states)
    with Task("Placement", barrier.scenario.design.time_limit_s) as task:
        problem = Placement(Adversary(barrier, goal), 0.0, task)
        Search(problem).run()
    order, level = problem.order, share * max(problem.strength, 1e-250)
    diagram = Diagram.whole(order, 0)
    while diagram.widths(FIRST).max() > 1:
        diagram = diagram.with_sites_halved(order)
    stages = {"At the start": diagram}
    for name, splits in (("Filtered", 0), ("Split twice", 2), ("Split eight times", 6)):
        for turn in range(max(splits, 1)):
            if splits and diagram.edges < _MOST_EDGES / 10:
                diagram = diagram.split(by_predecessor=turn % 2 == 0)
            diagram = problem.filtered(diagram, level).diagram
        stages[name] = diagram
    shores = barrier.core.sea.axes[1][[0, -1]]
    across = np.r_[shores[0], barrier.sites["across"].values[order.sites], shores[1]] / 1e3
    parts = [_diagram_panel(name, stage, across) for name, stage in stages.items()]
    return style.panels(parts, columns=2, row_height=290).update_layout(width=960)


def _diagram_panel(name: str, diagram: Diagram, across: np.ndarray) -> go.Figure:
    points = np.column_stack([across[diagram.nodes[:, FIRST]], diagram.nodes[:, LAYER]])
    sensors, paths = int(points[-1, 1]) - 1, diagram.paths()
    ends = np.unique(np.hstack([points[diagram.tails], points[diagram.heads]]), axis=0)
    ends = ends[(ends[:, 1] > 0) & (ends[:, 3] <= sensors)]
    x, y = (np.column_stack([ends[:, n::2], np.full(len(ends), np.nan)]).ravel() for n in (0, 1))
    plain = {"type": "scatter", "showlegend": False, "hoverinfo": "skip"}
    line = {"color": style.BLUE, "width": float(np.clip(12 / np.sqrt(len(ends) + 1), 0.3, 2))}
    nodes = np.unique(points[1:-1], axis=0)
    marker = {"color": style.ORANGE, "size": 5}
    return style.figure(
        [
            plain | {"x": x, "y": y, "mode": "lines", "line": line},
            plain | {"x": nodes[:, 0], "y": nodes[:, 1], "mode": "markers", "marker": marker},
        ],
        f"{name}: {paths:,.0f} layout{'' if paths == 1 else 's'}",
        xaxis=style.axis("Across (km)", range=[across[0], across[-1]], showgrid=False),
        yaxis=style.axis("Sensor", range=[sensors + 0.4, 0.6], dtick=1 + sensors // 12),
    )


def gain_map(scan: xr.Dataset) -> go.Figure:
    """The gain of joint design over place-then-allocate, across two settings.

    A cell whose search stopped more than 1 % short of its bound is marked "≥".

    Parameters
    ----------
    scan
        What ``wb.scan`` returned for two keys. The first runs along the x axis.
    """
    style.require(scan, ["gain", "joint", "upper_bound"], "wb.scan")
    if scan["gain"].ndim != 2:
        raise InputError(f"A gain map needs a scan of two keys; this one has {scan['gain'].ndim}.")
    gain = 100 * scan["gain"].values.T
    short = (scan["upper_bound"] > 1.0101 * scan["joint"]).values.T
    texts = np.char.add(np.where(short, "≥ ", ""), np.char.mod("%.1f %%", gain))
    x, y = (
        style.axis(_title(str(key)), tickvals=list(range(scan.sizes[key])), showgrid=False)
        | {"ticktext": [_label(value) for value in scan[key].values]}
        for key in scan["gain"].dims
    )
    trace = {
        "type": "heatmap",
        "z": gain,
        "zmin": 0,
        "zmax": max(np.nan_to_num(gain).max(), 1),
        "xgap": 2,
        "ygap": 2,
        "colorscale": "Cividis",
        "colorbar": style.colour_bar("Gain (%)"),
        "text": np.where(np.isnan(gain), "", texts).tolist(),
        "texttemplate": "%{text}",
        "textfont": {"size": 14},
        "customdata": np.stack([scan["joint"].values.T, scan["allocated"].values.T], axis=-1),
        "hovertemplate": "joint %{customdata[0]:.4g}<br>place, then allocate "
        "%{customdata[1]:.4g}<extra></extra>",
    }
    return style.figure([trace], "Gain of joint design over place-then-allocate", xaxis=x, yaxis=y)


def detection_curves(barrier: Barrier, scan: xr.Dataset) -> go.Figure:
    """The guaranteed detection probability across a scan, against the requirement.

    Parameters
    ----------
    barrier
        The barrier, from ``wb.Barrier``.
    scan
        What ``wb.scan`` returned for one or two keys, such as ``sensors`` and
        ``alarms_per_hour``. The first runs along the x axis; the second has a line a value.
    """
    style.require(scan, ["guaranteed_detection_probability"], "wb.scan")
    chance = (1000 * scan["guaranteed_detection_probability"] // 1).clip(max=999) / 10
    if chance.ndim not in (1, 2):
        raise InputError(f"These curves need a scan of one or two keys, not {chance.ndim}.")
    key, *others = map(str, chance.dims)
    x = chance[key].values
    x = x if x.dtype.kind in "iuf" else np.array([literal(value) for value in x])
    names = [_label(value) for value in chance[others[0]].values] if others else ["joint design"]
    traces = [
        style.curve(x, row, name, "at least %{y:.1f} % at %{x}", n, mode="lines+markers")
        for n, (name, row) in enumerate(zip(names, np.atleast_2d(chance.values.T), strict=True))
    ]
    needed = 100 * (1 - barrier.scenario.network.miss_probability)
    return style.figure(
        traces,
        "Guaranteed detection probability",
        xaxis=style.axis(_title(key), tickvals=x),
        yaxis=style.axis("Least detection probability (%)", range=[0, 104]),
        shapes=[style.level(needed, f"required {needed:.4g} %")],
        legend={"title": {"text": f"{_title(others[0])}: " if others else ""}},
    )


def _title(key: str) -> str:
    return _TITLES.get(key.rpartition(".")[2], literal(key))


def _label(value: object) -> str:
    return f"{value:g}" if isinstance(value, np.number) else literal(value)

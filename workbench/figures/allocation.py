"""How the false-alarm budget is shared, and what a larger one buys."""

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.design.result import DesignLike, mixture_crossings, unpack
from workbench.figures import style
from workbench.figures.scene import TEXT_HOVER, sensors_of, site_texts
from workbench.figures.style import Spec
from workbench.figures.words import literal


def shares(barrier: Barrier, design: DesignLike) -> go.Figure:
    """Each sensor's false alarms an hour at its place across the channel.

    The dashed line is an equal share, and shipping lanes are shaded out to their scale.

    Parameters
    ----------
    barrier
        The barrier, from ``wb.Barrier``.
    design
        A design, or site labels that share the budget equally.
    """
    sensors = sensors_of(barrier, design)
    x, rates = sensors["across"].values / 1e3, sensors["alarms_per_hour"].values
    budget, across = barrier.scenario.network.alarms_per_hour, barrier.core.sea.axes[1] / 1e3
    equal = budget / rates.size
    top = 1.45 * max(rates.max(), equal)
    stems = {"type": "data", "array": 0 * rates, "arrayminus": rates, "width": 0, "thickness": 3}
    place = (x - across[0]) / np.ptp(across)
    texts = _share_labels(place, rates / top, rates / budget)
    # A blank line lifts a label that the dashed line would strike through.
    struck = abs(equal - rates - top / 16) < top / 20
    trace = {
        "type": "scatter",
        "x": x,
        "y": rates,
        "mode": "markers+text",
        "marker": {"size": 11, "color": style.BLUE},
        "error_y": stems | {"color": style.BLUE},
        "text": [text + "<br> " * int(lift) for text, lift in zip(texts, struck, strict=True)],
        "textposition": np.where(place < 0.05, "top right", "top center"),
        "cliponaxis": False,
        "hovertext": site_texts(sensors),
        "hovertemplate": "%{hovertext}<extra></extra>",
        "showlegend": False,
    }
    lanes: list[Spec] = [
        {"type": "rect", "xref": "x", "yref": "y domain", "y0": 0, "y1": 1, "layer": "below"}
        | {"x0": lane.centre_km - lane.scale_km, "x1": lane.centre_km + lane.scale_km}
        | {"fillcolor": "rgba(230,159,0,0.16)", "line": {"width": 0}}
        | {"label": {"text": "shipping lane", "textposition": "top center"}}
        for lane in barrier.scenario.lane
    ]
    return style.figure(
        [trace],
        "Shares of the alarm budget",
        xaxis=style.axis(style.ACROSS, range=[across[0], across[-1]]),
        yaxis=style.axis("Alarms per hour", range=[0, top]),
        shapes=[*lanes, style.listed_level(equal, "equal share")],
        showlegend=True,
    )


def _share_labels(x: np.ndarray, y: np.ndarray, shares: np.ndarray) -> list[str]:
    """Labels at fractions of the plot. One that would hit a larger share's is left to the hover."""
    texts, shown = [""] * shares.size, list[int]()
    for n in np.argsort(-shares, kind="stable"):
        if not any(abs(x[n] - x[k]) < 0.15 and abs(y[n] - y[k]) < 0.08 for k in shown):
            texts[n] = f"{shares[n]:.{int(shares[n] < 0.01)}%}"
            shown.append(n)
    return texts


def water_filling(barrier: Barrier, design: xr.Dataset) -> go.Figure:
    """What one more alarm an hour would buy at each sensor, against the worst crossings.

    At the optimum every sensor between its limits sits on one level, the price ν (the
    paper's Theorem 2). With ``failures=1`` only those points are drawn, not the curves.

    Parameters
    ----------
    barrier
        The barrier, from ``wb.Barrier``.
    design
        What ``allocate`` or ``joint_design`` returned for this barrier.
    """
    style.require(design, ["nu", "marginal_value", "mixture_weight"], "wb.allocate")
    barrier = hosting(barrier, design)
    sensors, detector = sensors_of(barrier, design), barrier.detector
    hourly, cap = detector.dwells_per_hour, detector.max_false_alarm_probability
    own, values = sensors["false_alarm_probability"].values, design["marginal_value"].values
    q = np.geomspace(np.clip(own.min() / 3, 1e-7 * cap, 1e-2 * cap), cap, 80)
    curves = None if design.attrs["failures"] else _marginal_values(barrier, design, q)
    hover, traces = "%{y:.3g} per alarm an hour, at %{x:.3g} an hour", []
    for n, (label, text) in enumerate(
        zip(sensors["site"].values, site_texts(sensors), strict=True)
    ):
        name, point = literal(label), ([own[n] * hourly], [values[n] / hourly])
        dot = style.curve(*point, name, "", n, mode="markers", legendgroup=name, text=text)
        dot["marker"] |= {"size": 12, "line": {"color": "#111111", "width": 1}}
        traces.append(dot | {"hovertemplate": TEXT_HOVER})
        if curves is not None:
            line = style.curve(q * hourly, curves[n] / hourly, name, hover, n)
            traces.insert(0, line | {"legendgroup": name, "showlegend": False})
    price = design["nu"].item() / hourly
    span = {"range": [np.log10(price) - 1.5, np.log10(price) + 1.5]} if price > 0 else {}
    reach = np.log10(q[[0, -1]] * hourly) + [0, 0.1]
    return style.figure(
        traces,
        "Water-filling",
        xaxis=style.axis(f"{style.ALARMS} at the sensor", type="log", dtick=1, range=reach),
        yaxis=style.axis("Ψ per extra alarm/h", type="log", dtick=1, **span),
        shapes=[style.listed_level(price, "price ν")] if price > 0 else [],
        showlegend=True,
    )


def _marginal_values(barrier: Barrier, design: xr.Dataset, q: np.ndarray) -> np.ndarray:
    """∂Ψ/∂q over (sensor, q), with the design's worst mixture of crossings held fixed."""
    layout = list(unpack(barrier, design)[0])
    crossings = mixture_crossings(barrier.core.sea.graph, design)
    total = np.zeros((len(layout), q.size))
    mixture = zip(design["mixture_weight"].values, design["mixture_state"].values, strict=True)
    for crossing, (weight, state) in zip(crossings, mixture, strict=True):
        if crossing is not None:
            number = barrier.core.state_index(state)
            barrier.core.prepare([number], layout)
            signal = barrier.core.signal_at(number, crossing.nodes)[layout, None, :]
            slopes = barrier.detector.hazard_derivative(signal, q[:, None])
            total += weight * (slopes * crossing.weights).sum(axis=2)
    return total


def budget_curve(barrier: Barrier, sweep: xr.Dataset) -> go.Figure:
    """Strength against the budget on fixed sites, at equal and at optimised thresholds.

    Parameters
    ----------
    barrier
        The barrier, from ``wb.Barrier``.
    sweep
        What ``budget_sweep`` returned.
    """
    style.require(sweep, ["uniform", "allocated", "alarms_per_hour"], "wb.budget_sweep")
    rates, hover = sweep["alarms_per_hour"].values, "strength %{y:.4g} at %{x:g} an hour"
    traces = [
        style.curve(rates, sweep[key], name, hover, n, mode="lines+markers")
        for n, (key, name) in enumerate({"allocated": "optimised", "uniform": "equal"}.items())
    ]
    top = max(barrier.requirement, *sweep["allocated"].values)  # The legend goes above it.
    return style.figure(
        traces,
        "Strength against the budget",
        xaxis=style.axis("Budget (alarms per hour)", type="log", tickvals=rates),
        yaxis=style.axis(style.STRENGTH, range=[0, 1.3 * top]),
        shapes=[style.level(barrier.requirement, "required τ")],
        legend=style.inset_legend(right=False, top=True),
    )

"""Every design's proved bound beside its strength on a grid four times as fine."""

import warnings

from commands import korea
from measuring import REFERENCE, row, timed

import workbench as wb
from workbench.acoustics.fields import default_rays


def florida():
    """Palm Beach to Grand Bahama, under a January cast from nearby."""
    channel = {
        "bathymetry": REFERENCE / "ocean/bathymetry/florida_straits_1min_gmt_legacy.nc",
        "shore_a": [26.691, -80.0585],
        "shore_b": [26.5616, -78.8072],
    }
    state = {"profile": REFERENCE / "ocean/profiles/argo_D4900785_048.nc"}
    return wb.load_scenario({"channel": channel, "state": [state]})


def four_times_as_fine(barrier):
    """The same scenario, made the plain way, with four times the cells on each axis and rays."""
    scenario = barrier.scenario
    keys = ("along_nodes", "across_nodes", "depth_nodes")
    nodes = {key: 4 * count - 3 for key, count in zip(keys, scenario.grid_shape, strict=True)}
    rays = scenario.grid.rays or default_rays(flat=not scenario.channel.bathymetry)
    return barrier.replace(**nodes, rays=4 * rays)


def retuning_gain(barrier, design, goal):
    best = wb.allocate(barrier, design, gap=1e-3, **goal)
    return (best["strength"] / wb.evaluate(barrier, design, **goal)["strength"]).item() - 1


def compare(stage, scenario):
    """The bounds are compared without a per-crossing term, which the strength leaves out."""
    barrier = wb.Barrier(scenario.replace(level_sigma_db=0))
    seconds, study = timed(lambda: wb.run_study(barrier, checks=False))
    fine, goal = four_times_as_fine(barrier), study.assessments[study.recommended].attrs
    truth = {n: wb.evaluate(fine, d, **goal)["strength"].item() for n, d in study.designs.items()}
    shares = [study.assessments[n]["certified_lower_bound"].item() / truth[n] for n in truth]
    gain = retuning_gain(fine, study.design, goal)
    note = f"proves {min(shares):.1%} to {max(shares):.1%} of it; re-tuning there gains {gain:.2%}"
    if not scenario.channel.bathymetry:
        # Over a level bed the study sees notches that even that grid misses, so that tuning on it
        # is itself fitted to a grid. The judge is then twice as fine again, across and in depth.
        _, across, depth = fine.scenario.grid_shape
        finer = fine.replace(along_nodes=11, across_nodes=2 * across - 1, depth_nodes=2 * depth - 1)
        gain = retuning_gain(finer, study.design, goal)
        note += f", and on a grid twice as fine again {gain:.2%}"
    met = min(shares) >= 0.85 and max(shares) <= 1 and gain < 0.01
    return row(f"fine grid, {stage}", seconds, "85 to 100 %, and under 1 %", met, note)


def measure():
    munk = wb.load_scenario("munk")
    cases = {f"munk in {state.name}": munk.replace(state=state.name) for state in munk.state}
    cases["strait"] = wb.load_scenario("strait")
    if REFERENCE.is_dir():
        cases |= {"Korea": korea().replace(objective="worst"), "Florida": florida()}
    with warnings.catch_warnings(action="ignore", category=wb.WorkbenchWarning):
        for stage, scenario in cases.items():
            yield compare(stage, scenario)

"""Slow fading: how quick its table is, how near its bound, and what designing for margin gains."""

import numpy as np
from commands import korea
from measuring import REFERENCE, by_turns, row, timed

import workbench as wb
from workbench.design.decibels import level_change
from workbench.detection.crossing import crossing_strength
from workbench.detection.fading import fading_cubics

#: Nearly all of the paper's 6 dB made slow.
SLOW = {"sigma_db": 2, "slow_sigma_db": 5.66}


def _tightness(barrier, design):
    """The bound over the exact strength, on the worst crossing of independent looks."""
    route = wb.worst_crossing(wb.hazard_field(barrier, design))[["along", "across", "depth"]]
    steps = np.linalg.norm(np.diff(route.to_dataarray(), axis=1), axis=0)
    travelled, spacing = np.append(0, steps.cumsum()), barrier.detector.look_spacing
    looks = np.arange(spacing / 2, travelled[-1], spacing)
    fields = (barrier.signal(site).sel(route) for site in design.site.values)
    signal = np.array([np.interp(looks, travelled, field) for field in fields])
    q = design.false_alarm_probability.values[:, None]
    for seconds, least in ((30, 0.92), (60, 0.92), (600, 0.92), (1800, 0)):
        detector = barrier.replace(**SLOW, slow_time_s=seconds).detector
        excess = signal - detector.level(q)
        took, exact = timed(lambda d=detector, e=excess: float(crossing_strength(d, e)), 3)
        bound = detector.hazard(signal, q).sum() * spacing
        target = f"bound within {1 - least:.0%}" if least else "bound under it"
        note = f"exact {exact:.3f}, bound {bound:.3f}, {1 - bound / exact:.1%} under"
        yield row(f"exact crossing, {seconds} s", took, target, least <= bound / exact <= 1, note)


def _margin(name, barrier):
    """How much quieter a source the greatest-margin design holds for than the joint design."""
    stated, strongest = barrier.scenario.intruder.source_level_db, wb.joint_design(barrier)

    def strength_at(change):
        louder = barrier.replace(source_level_db=stated + change)
        return wb.evaluate(louder, strongest).strength.item()

    level = stated + level_change(strength_at, strength_at(0), barrier.requirement, 1e-3)
    seconds, found = timed(lambda: wb.greatest_margin(barrier))
    gain = level - found.design_level_db.item()
    note = f"holds to {level - gain:.2f} dB, {gain:.2f} dB under the design for {stated:g} dB"
    # The gain depends on the other design too, so what is asked is that no design could gain more.
    spare = found.gap_db.item()
    note += f"; no design could add more than {spare:.3f} dB"
    met = gain > 0 and spare < 0.01
    return row(f"greatest margin, {name}", seconds, "within 0.01 dB of the best", met, note)


def measure():
    barrier = wb.Barrier(wb.load_scenario("munk"))
    design, faded = wb.joint_design(barrier), barrier.replace(**SLOW, slow_time_s=600)
    table, _ = timed(lambda: fading_cubics.__wrapped__(0.89, 5 / 3600), 3)
    (plain, _), (slow, _) = by_turns(
        lambda: wb.hazard_field(barrier, design), lambda: wb.hazard_field(faded, design), 50
    )
    rows = [
        row("a new fading table", table, "under 50 ms", table < 0.05, "an hour's correlation"),
        row("hazard under fading", slow, "as quick", slow < 1.2 * plain, "", "independent", plain),
        *_tightness(barrier, design),
    ]
    if not REFERENCE.is_dir():
        return [*rows, row("Korea Strait", None, "", False, "../shared/reference is absent")]
    both_seasons = korea().replace(sensors=5, objective="worst", model="rays")
    return [*rows, _margin("Korea", wb.Barrier(both_seasons))]

"""What a design is judged by: one state, the lower tail of all of them, or the worst."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.barrier.model import Barrier
from workbench.errors import InputError


def worst_weights(strengths: np.ndarray, caps: np.ndarray) -> np.ndarray:
    """The reweighting of the states (the last axis), each up to its cap, with the least mean."""
    order = np.argsort(strengths, axis=-1, kind="stable")
    left = 1 - (caps[order].cumsum(axis=-1) - caps[order])
    weights = np.empty(order.shape)
    np.put_along_axis(weights, order, np.where(left > 1e-14, np.minimum(caps[order], left), 0), -1)
    return weights


def lcvar(strengths: ArrayLike, probabilities: ArrayLike, alpha: float = 0.4) -> float:
    """The lower conditional value at risk (LCVaR): the mean strength of the weakest states.

    It is max over t of t − E[max(t − Ψ, 0)]/α, as in the paper's section V-B.

    Parameters
    ----------
    strengths
        The strength Ψ in each ocean state.
    probabilities
        The chance of each state. They must sum to 1.
    alpha
        The share α of probability to average over, above 0 and up to 1. At 1 the result is the
        plain mean, and near 0 it is the weakest state's strength.

    Returns
    -------
    float
        A strength.

    Examples
    --------
    The weakest 40 % is all of the first state, and as much again of the second.

    >>> round(lcvar([1, 2, 4], [0.2, 0.3, 0.5], alpha=0.4), 6)
    1.5
    """
    values, chances = np.array(strengths, dtype=float), np.array(probabilities, dtype=float)
    if values.ndim != 1 or values.shape != chances.shape:
        raise InputError(f"There are {values.size} strengths and {chances.size} probabilities.")
    if not 0 < alpha <= 1 or chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
        raise InputError("alpha must be in (0, 1], and the probabilities must sum to 1.")
    return float(worst_weights(values, chances / alpha) @ values)


@dataclass(frozen=True, eq=False)
class Objective:
    """The least mean strength over reweightings of ``states``, each weight up to its cap.

    With ``failures`` it is what remains once the worst single sensor is lost.
    """

    name: str
    states: tuple[int, ...]
    caps: np.ndarray
    alpha: float
    failures: int
    #: The state that figures and verdicts lead with.
    nominal: str

    @classmethod
    def of(
        cls,
        barrier: Barrier,
        state: str | None = None,
        objective: str | None = None,
        alpha: float | None = None,
        failures: int | None = None,
    ) -> "Objective":
        """The scenario's objective, with any of its settings replaced."""
        if not isinstance(barrier, Barrier):
            raise InputError(f"Expected a Barrier, not {type(barrier).__name__}; use wb.Barrier.")
        stated = {"objective": objective, "alpha": alpha, "failures": failures}
        goal = barrier.scenario.design.model_dump() | {
            key: value for key, value in stated.items() if value is not None
        }
        name, level = goal["objective"], goal["alpha"]
        if name not in ("nominal", "lcvar", "worst"):
            raise InputError(f"objective is {name!r}; choose 'nominal', 'lcvar' or 'worst'.")
        if isinstance(level, str) or not 0 < level <= 1:
            raise InputError(f"alpha is {level!r}; it must be above 0 and at most 1.")
        if goal["failures"] not in (0, 1):
            raise InputError(f"failures is {goal['failures']!r}; it must be 0 or 1.")
        number = barrier.core.state_index(state)
        states = (number,) if name == "nominal" else tuple(range(len(barrier.states)))
        caps = barrier.probabilities / level if name == "lcvar" else np.ones(len(states))
        return cls(name, states, caps, float(level), int(goal["failures"]), barrier.states[number])

    def settings(self, **changes: Any) -> dict[str, Any]:
        """The keywords that ask a design function for this objective."""
        return {
            "state": self.nominal,
            "objective": self.name,
            "alpha": self.alpha,
            "failures": self.failures,
        } | changes

    def value(self, strengths: np.ndarray) -> float:
        """The objective, from the strength in each of ``states``."""
        weights = worst_weights(strengths, self.caps)
        return float(weights @ np.where(weights > 0, strengths, 0))

    def losses(self, sensors: int) -> range:
        """The positions in a layout whose loss must be survived; -1 stands for none."""
        return range(sensors) if self.failures else range(-1, 0)

    def check_sensors(self, sensors: int) -> None:
        if sensors <= self.failures:
            raise InputError(f"failures = {self.failures} needs at least 2 sensors.")

"""The propagation model of each ocean state."""

import numpy as np
import xarray as xr

from workbench.acoustics.absorption import Seawater
from workbench.acoustics.bed import Bed
from workbench.acoustics.cache import fingerprint
from workbench.acoustics.fields import Waveguide
from workbench.acoustics.fronts import EVERYWHERE, ProfileMap, mapped_profiles
from workbench.acoustics.medium import Medium, checked_profile
from workbench.acoustics.propagation import Propagation
from workbench.acoustics.solver import require_modes
from workbench.acoustics.validity import choice, doubt, typical_depth
from workbench.errors import InputError, warn
from workbench.ocean.channel import NOMINAL_SPEED, Channel
from workbench.ocean.profiles import speed_field
from workbench.ocean.seabeds import seabed_words, state_seabed
from workbench.scenario.model import Scenario
from workbench.scenario.tables.water import StateTable

# Rays that were asked for in water under this many wavelengths deep get a warning at once.
_HOPELESS_WAVELENGTHS = 10


def state_models(
    scenario: Scenario, channel: Channel, profiles: tuple[xr.DataArray, ...]
) -> tuple[Propagation, ...]:
    """One model for each state. States that sound crosses alike share one, and so its loss."""
    model, bed = scenario.propagation.model, _bed(scenario, channel)
    shared: dict[str, Waveguide] = {}
    models = []
    for state, profile in zip(scenario.state, profiles, strict=True):
        medium, where = _medium(scenario, state, channel, profile)
        key = fingerprint((*medium.content, *where))
        if key not in shared:
            try:
                require_modes(
                    medium, model, bed.depth.max(), "detector.frequency_hz", "propagation.model"
                )
            except InputError as error:
                raise InputError(f"In state '{state.name}', {error}") from None
            uniform = channel.flat and len(medium.speeds) == 1
            words = *choice(medium, model, bed), doubt(medium, model, bed)
            shared[key] = Waveguide(medium, model, bed, uniform, where, scenario.grid.rays, *words)
        models.append(shared[key])
    first = models[0]
    if model == "rays" and typical_depth(bed) < _HOPELESS_WAVELENGTHS * first.medium.wavelength:
        warn(first.doubt)
    if _has_nulls(scenario) and channel.axes[2][0] == 0:
        warn(
            "intruder.least_depth_m is 0, and a source in the surface itself makes no sound, so "
            "every strength will be 0. Give the least depth of the source, such as 2 for a hull."
        )
    return tuple(models)


def propagation_settings(scenario: Scenario) -> tuple:
    """What loss depends on besides the channel, the states, the grid and the intruder's depths."""
    return scenario.propagation, scenario.detector.frequency_hz, _bandwidth(scenario)


def water_words(scenario: Scenario, models: tuple[Propagation, ...]) -> dict[str, str]:
    """What was assumed of the seabed, the water and the surface, for a report.

    States are named only where they differ.
    """
    subjects: dict[str, dict[str, list[str]]] = {}
    for state, model in zip(scenario.state, models, strict=True):
        assert isinstance(model, Waveguide)
        for subject, words in _state_words(state, model.medium).items():
            subjects.setdefault(subject, {}).setdefault(words, []).append(state.name)
    return {
        subject: " ".join(
            f"{words[0].upper()}{words[1:]}."
            if len(groups) == 1
            else f"In {', '.join(names)}: {words}."
            for words, names in groups.items()
        )
        for subject, groups in subjects.items()
    }


def _state_words(state: StateTable, medium: Medium) -> dict[str, str]:
    speed = "one profile holds everywhere"
    if state.every_column:
        speed = "it follows every column of the gridded model under the band"
    elif len(state.casts) > 1:
        speed = f"it is linear across the strait between {len(state.casts)} casts"
    absorption, water = "Thorp's formula", medium.seawater
    if water:
        warmth = "the temperature that the sound speed implies"
        if water.temperature is not None:
            warmth = f"{water.temperature:g} °C"
        absorption = (
            f"Francois and Garrison's formula, at salinity {water.salinity:.3g}, pH {water.ph:g} "
            f"and {warmth}"
        )
    windy = f"flat, with the loss to bubbles in a wind of {medium.wind:g} m/s"
    return {
        "Seabed": f"a fluid bed of {seabed_words(medium.seabed, medium.layers)}",
        "Sound speed": speed,
        "Absorption": absorption,
        "Surface": windy if medium.wind else "flat and calm, with no loss",
    }


def _bandwidth(scenario: Scenario) -> float:
    """The band that loss is averaged over. The paper's plain rays use its centre alone."""
    return scenario.detector.bandwidth_hz if _has_nulls(scenario) else 0.0


def _has_nulls(scenario: Scenario) -> bool:
    return scenario.propagation.nulls or scenario.propagation.model != "rays"


def _bed(scenario: Scenario, channel: Channel) -> Bed:
    """The channel's bed, whose coast is the water that the intruder cannot enter."""
    depth = np.ascontiguousarray(channel.bed.transpose("along", "across").values, dtype=float)
    along, across = (channel.bed[axis].values.astype(float) for axis in ("along", "across"))
    shore = float(channel.axes[2][0]) + scenario.intruder.clearance_m
    if scenario.propagation.model == "rays":  # which give out just short of a shore
        wavelength = NOMINAL_SPEED / scenario.detector.frequency_hz
        shore = max(shore, min(2 * wavelength, typical_depth(Bed(along, across, depth)) / 10))
    return Bed(along, across, depth, min(shore, 0.99 * float(depth.max())))


def _medium(
    scenario: Scenario, state: StateTable, channel: Channel, profile: xr.DataArray
) -> tuple[Medium, ProfileMap]:
    (depths, speeds), where = checked_profile(profile), EVERYWHERE
    if (field := speed_field(state, channel)) is not None:
        depths = field["depth"].values
        speeds, where = mapped_profiles(field["along"].values, field["across"].values, field.values)
    seawater = None
    if scenario.propagation.absorption != "thorp":
        salinity = profile.attrs.get("salinity", 35.0) if state.salinity is None else state.salinity
        seawater = Seawater(state.temperature_c, salinity, state.ph)
    medium = Medium(
        depths,
        speeds,
        scenario.detector.frequency_hz,
        *state_seabed(scenario.channel, state),
        _bandwidth(scenario),
        seawater,
        state.wind_m_s or 0.0,
        _has_nulls(scenario),
    )
    return medium, where

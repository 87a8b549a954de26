"""The parabolic equation of pyram as a peer, and the further test tables made with it.

``python benchmarks/pyram_peer.py FOLDER [NAME …]`` writes those tables, which takes six minutes.
"""

import json
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import xarray as xr
from pyram.PyRAM import PyRAM

from workbench.acoustics.absorption import thorp_absorption
from workbench.acoustics.seabed import SEDIMENTS

_BED_KEYS = ("speed_m_s", "density_g_cm3", "attenuation_db_per_wavelength")


class _Marcher(PyRAM):
    """pyram with the medium sampled at its true nodes, over a bed that absorbs gradually."""

    def profl(self):
        case, z = self.case, np.arange(self.nz + 2) * self._dz
        water = np.interp(z, self._z_ss, self._cw[:, self.ss_ind])
        speed, self.rhob, loss = (np.full(z.size, float(case[f"bottom_{k}"])) for k in _BED_KEYS)
        top = case["bathymetry_depth_m"][0]
        for layer in case.get("bottom_layers", []):  # over a level bed only
            inside = (z >= top) & (z < (top := top + layer["thickness_m"]))
            speed[inside], self.rhob[inside], loss[inside] = (layer[k] for k in _BED_KEYS)
        loss += 10 * np.maximum((z - z[-1]) / (0.7 * self._lyrw * self._lambda) + 1, 0) ** 2
        self.ksqw[:] = (self.omega / water) ** 2 - self.k0**2
        self.ksqb[:] = (self.omega / speed * (1 + 1j * self.eta * loss)) ** 2 - self.k0**2
        self.alpw[:] = np.sqrt(water / self._c0)
        self.alpb[:] = np.sqrt(self.rhob * speed / self._c0)


def run_pyram(case, source, ranges, depths, frequencies, step=1.5, nodes=25, bed=24):
    """Band-averaged loss over (range, depth), as the tables hold it.

    ``step`` is the range step and ``bed`` the thickness of seabed, both in wavelengths, and
    ``nodes`` is the number of depth nodes in a wavelength.
    """
    wavelength, reach = 1500 / case["frequency_hz"], case["range_window_m"] / 2
    floor = np.column_stack([case["bathymetry_range_m"], case["bathymetry_depth_m"]]).astype(float)
    dz = floor[0, 1] / (np.ceil(floor[0, 1] * nodes / wavelength) + 0.5)  # the bed between nodes
    places, speeds = np.zeros(1), np.array([case["ssp_speed_m_s"]], float).T
    if "ssp_range_m" in case:
        places = np.r_[0, np.linspace(case["ssp_range_m"][0], case["ssp_range_m"][-1], 60)]
        casts = np.transpose(case["ssp_speed_by_range_m_s"])
        speeds = np.array([np.interp(places, case["ssp_range_m"], level) for level in casts])
    cover = float(sum(layer["thickness_m"] for layer in case.get("bottom_layers", [])))
    total = 0
    for frequency in frequencies:
        water = np.array(case["ssp_depth_m"], float), places, speeds
        unused = np.array([cover]), np.zeros(1), *np.ones((3, 1, 1))
        steps = {"dr": min(step * wavelength, reach), "dz": dz, "lyrw": bed, "c0": 1500.0}
        limits = {"rmax": ranges[-1] + 2 * reach, "zmplt": floor[:, 1].max() + 2 * dz}
        marcher = _Marcher(frequency, source, source, *water, *unused, floor, **steps | limits)
        marcher.case = case
        marcher.run()
        r, place = marcher.vr, depths / dz
        pressure, i, part = np.vstack([0 * r, marcher.cpg]), place.astype(int), (place % 1)[:, None]
        power = np.abs(pressure[i] * (1 - part) + pressure[i + 1] * part) ** 2 / r
        window = np.abs(r - ranges[:, None]) <= reach
        power = power * 10 ** (-thorp_absorption(frequency) * r / 10)
        total = total + window @ power.T / window.sum(axis=1)[:, None]
    loss = -10 * np.log10(total / len(frequencies) + 1e-30)
    return np.where(depths <= np.interp(ranges, *floor.T)[:, None], loss, np.nan)


def _case(frequency, floor, sediment, profile, sources, length, layers=(), band=0.1):
    """``floor`` and ``profile`` map ranges to depths, and depths to speeds."""
    bed = SEDIMENTS.get(sediment)
    return {
        "frequency_hz": frequency,
        "frequencies_hz": (frequency * (1 + band * np.linspace(-1, 1, 9))).tolist(),
        "source_depths_m": sources,
        "ssp_depth_m": list(profile),
        "ssp_speed_m_s": list(profile.values()),
        **dict(
            zip([f"bottom_{k}" for k in _BED_KEYS], astuple(bed) if bed else sediment, strict=True)
        ),
        "bottom_layers": [
            dict(
                zip(
                    ("thickness_m", *_BED_KEYS), (thickness, *astuple(SEDIMENTS[name])), strict=True
                )
            )
            for thickness, name in layers
        ],
        "bathymetry_range_m": list(floor),
        "bathymetry_depth_m": list(floor.values()),
        "length_m": length,
        "range_window_m": length / 40,
        "valid_from_range_m": max(4 * floor[0], length / 25),
        "code": "pyram 1.3.0, by benchmarks/pyram_peer.py",
    }


_WARM = {0: 1522, 12: 1522.2, 45: 1496}
_DUCT = {0: 1508, 80: 1509.4, 200: 1490}
_DEEP_DUCT = _DUCT | {1000: 1484, 1700: 1493}
CASES = {
    "harbour_12m_clay_250hz": _case(250, {0: 12}, "clay", {0: 1505, 12: 1505.2}, [4, 11], 1500),
    "harbour_15m_mud_800hz": _case(
        800, {0: 15}, (1470, 1.4, 0.1), {0: 1510, 15: 1502}, [4, 14], 1500
    ),
    "harbour_25m_silt_50hz": _case(50, {0: 25}, "silt", {0: 1490, 25: 1490.4}, [10, 24], 3000),
    "shelf_60m_gravel_600hz": _case(600, {0: 60}, "gravel", _WARM | {60: 1495}, [6, 55], 5000),
    "shelf_70m_limestone_80hz": _case(
        80, {0: 70}, "limestone", {0: 1485, 70: 1486}, [9, 65], 10_000
    ),
    "shelf_150m_clay_40hz": _case(
        40, {0: 150}, "clay", _WARM | {150: 1492}, [15, 140], 12_000, band=0.3
    ),
    "shelf_110m_silt_1800hz": _case(1800, {0: 110}, "silt", _WARM | {110: 1493}, [8, 100], 2400),
    "layers_50m_200hz": _case(
        200, {0: 50}, "chalk", {0: 1500, 50: 1501}, [10, 48], 6000, [(9, "clay"), (14, "sand")]
    ),
    "duct_900m_sand_120hz": _case(120, {0: 900}, "sand", _DUCT | {900: 1486}, [30, 600], 25_000),
    "downslope_30m_silt_150hz": _case(
        150, {0: 30, 1500: 30, 8000: 250}, "silt", _WARM | {250: 1490}, [8, 28], 9000
    ),
    "upslope_90m_clay_200hz": _case(
        200, {0: 90, 6000: 20}, "clay", _WARM | {90: 1492}, [15, 85], 6000
    ),
    "bank_120m_sand_200hz": _case(
        200, {0: 120, 2000: 120, 3500: 35, 5000: 130}, "sand", _WARM | {130: 1493}, [20, 110], 9000
    ),
    "steep_60m_sand_200hz": _case(
        200, {0: 60, 500: 60, 2000: 280, 4000: 80}, "sand", _WARM | {280: 1490}, [10, 55], 5000
    ),
    "shelf_break_silt_200hz": _case(
        200,
        {0: 80, 3000: 100, 14_000: 1600},
        "silt",
        _DUCT | {1000: 1484, 1600: 1492},
        [20, 75],
        16_000,
    ),
    "shelf_break_sand_120hz": _case(
        120,
        {0: 90, 4000: 120, 20_000: 2600},
        "sand",
        _DUCT | {1000: 1484, 2600: 1508},
        [25, 85],
        24_000,
    )
    | {"steps": {"step": 0.8, "nodes": 32}},
    "shoal_8m_sand_500hz": _case(
        500,
        {0: 27, 2000: 85, 4100: 112, 4800: 85, 5500: 8, 6200: 8, 7100: 110, 7600: 131, 9000: 140},
        "sand",
        {0: 1518, 15: 1515.5, 45: 1494, 70: 1491, 140: 1492},
        [13, 25],
        9000,
    )
    | {"steps": {"step": 1.5, "nodes": 70}},
    "duct_1700m_silt_200hz": _case(200, {0: 1700}, "silt", _DEEP_DUCT, [20, 60, 400], 20_000),
    "duct_1000m_sand_400hz": _case(400, {0: 1000}, "sand", _DUCT | {1000: 1484}, [15, 50], 16_000),
    "thin_duct_800m_silt_450hz": _case(
        450, {0: 800}, "silt", {0: 1520, 30: 1520.5, 120: 1500, 800: 1487}, [10, 25], 10_000
    ),
    "slope_600m_sand_150hz": _case(
        150, {0: 600, 12_000: 200}, "sand", _DUCT | {600: 1486}, [30, 500], 12_000
    ),
    "front_80m_silt_500hz": _case(500, {0: 80}, "silt", _WARM | {80: 1493}, [8, 70], 8000)
    | {
        "ssp_range_m": [2500, 4000],
        "ssp_speed_by_range_m_s": [[1522, 1522.2, 1496, 1493], [1503, 1503.2, 1503.7, 1504.3]],
    },
    "front_200m_sand_200hz": _case(
        200, {0: 200}, "sand", {0: 1490, 30: 1490.5, 90: 1491.5, 200: 1493}, [15, 190], 12_000
    )
    | {
        "ssp_range_m": [4000, 5000],
        "ssp_speed_by_range_m_s": [[1490, 1490.5, 1491.5, 1493], [1515, 1515, 1495, 1490]],
    },
}


def write_table(folder, name):
    case = CASES[name]
    ranges = np.arange(2, 81) * case["length_m"] / 80
    depths = max(case["bathymetry_depth_m"]) * np.r_[0.005, 0.01, np.linspace(0.025, 1, 40)]
    sources, band = case["source_depths_m"], case["frequencies_hz"]
    fine = {"step": 0.5, "nodes": 50} if case["bottom_speed_m_s"] > 2000 else {}
    if max(case["bathymetry_depth_m"]) * case["frequency_hz"] > 1500 * 80:
        fine = {"step": 2.5, "nodes": 12}
    fine = case.get("steps", fine)  # where a hard, steep bed needs more
    loss = [run_pyram(case, source, ranges, depths, band, **fine) for source in sources]
    coords = {"source_depth": sources, "range": ranges, "depth": depths}
    table = xr.DataArray((np.round(np.array(loss) * 64) / 64).astype("f4"), coords, name="tl")
    table.to_netcdf(folder / f"{name}.nc", encoding={"tl": {"zlib": True}})
    (folder / f"{name}.json").write_text(json.dumps(case) + "\n")


if __name__ == "__main__":
    for wanted in sys.argv[2:] or CASES:
        write_table(Path(sys.argv[1]), wanted)

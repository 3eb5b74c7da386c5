"""PV power from weather."""

from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weather.record import Weather
from weather.sun import position

POWER_PER_KELVIN = -0.0037
INVERTER_EFFICIENCY = 0.96
DEFAULT_TEMP_AIR_C = 20.0
DEFAULT_WIND_M_S = 1.0

Array = NDArray[np.float64]
Irradiance = TypeVar("Irradiance")


def flat_kw(ghi: Irradiance, area_m2: float, efficiency: float) -> Irradiance:
    """Return GHI (W/m²) · area · efficiency in kW (Dinh and Kim, eq. 1)."""
    return cast(Irradiance, cast(Any, ghi) * area_m2 * efficiency / 1000)


def array_kw(
    weather: Weather,
    peak_kw: float,
    tilt: float,
    azimuth: float,
    losses: float,
    inverter_kw: float,
) -> pd.Series:
    """Return the AC power of a fixed array by PVWatts, and NaN where GHI is missing.

    Angles are in degrees, with south at an azimuth of 180. Light is transposed by Hay and
    Davies, less what the glass reflects, and cells warm by Sandia's open-rack model. Where the
    weather has no temperature or wind, they are 20 °C and 1 m/s.
    """
    from pvlib import iam, inverter, irradiance, pvsystem, temperature

    ghi = _column(weather, "ghi", np.nan).clip(0)
    if not len(ghi) or min(peak_kw, inverter_kw) <= 0:
        return pd.Series(ghi * 0, index=weather.data.index)
    sun = position(weather)
    zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    day = weather.middles.day_of_year.to_numpy()
    dni, dhi = _direct_and_diffuse(weather, ghi, zenith, day)
    plane = irradiance.get_total_irradiance(
        *(tilt, azimuth, zenith, bearing, dni, ghi, dhi),
        dni_extra=irradiance.get_extra_radiation(day),
        albedo=0.2,
        model="haydavies",
    )
    passed = iam.physical(irradiance.aoi(tilt, azimuth, zenith, bearing))
    cell_c = temperature.sapm_cell(
        plane["poa_global"],
        _column(weather, "temp_air", DEFAULT_TEMP_AIR_C),
        _column(weather, "wind_speed", DEFAULT_WIND_M_S),
        **temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
    )
    absorbed = plane["poa_direct"] * passed + plane["poa_diffuse"]
    dc_kw = pvsystem.pvwatts_dc(absorbed, cell_c, peak_kw, POWER_PER_KELVIN) * (1 - losses)
    ac_kw = inverter.pvwatts(dc_kw, inverter_kw / INVERTER_EFFICIENCY, INVERTER_EFFICIENCY)
    return pd.Series(np.where(np.isnan(ghi), np.nan, ac_kw), index=weather.data.index)


def _column(weather: Weather, name: str, default: float | Array) -> Array:
    values = weather.data.reindex(columns=[name])[name].to_numpy(float)
    return np.where(np.isnan(values), default, values)


def _direct_and_diffuse(
    weather: Weather, ghi: Array, zenith: Array, day: NDArray[np.int32]
) -> tuple[Array, Array]:
    """Return DNI and DHI: as given, else one from the other, else from GHI by Erbs's model."""
    from pvlib.irradiance import erbs

    height = np.cos(np.radians(zenith)).clip(0)
    rest = (ghi - _column(weather, "dni", np.nan) * height).clip(0)
    dhi = _column(weather, "dhi", np.where(np.isnan(rest), erbs(ghi, zenith, day)["dhi"], rest))
    # Near the horizon, dividing by the sun's height would turn small errors into a fierce beam.
    beam = np.where(zenith < 87, (ghi - dhi).clip(0) / height.clip(0.05), 0).clip(max=1100)
    return _column(weather, "dni", beam).clip(0), dhi.clip(0)

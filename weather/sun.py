"""Where the sun is, what a clear sky gives, and whether a file keeps time with it."""

import warnings

import numpy as np
import pandas as pd

from weather.record import Weather

DAYLIGHT_W_M2 = 50.0  # even an overcast sky passes this soon after sunrise


def position(weather: Weather) -> pd.DataFrame:
    """Return the sun's angles in degrees at the middle of each interval."""
    from pvlib.solarposition import ephemeris

    if weather.latitude is None or weather.longitude is None:
        raise ValueError("the sun's position needs a latitude and a longitude")
    with warnings.catch_warnings(
        action="ignore", category=DeprecationWarning
    ):  # pvlib's, of pandas
        return ephemeris(weather.middles, weather.latitude, weather.longitude)


def clear_sky(
    starts: pd.DatetimeIndex, step_minutes: int, latitude: float, longitude: float
) -> Weather:
    """Return cloudless irradiance by the simplified Solis model, which needs no look-up table."""
    from pvlib.clearsky import simplified_solis
    from pvlib.irradiance import get_extra_radiation

    index = starts.tz_convert("UTC")
    site = Weather(pd.DataFrame(index=index), step_minutes, latitude, longitude)
    sky = simplified_solis(
        position(site)["apparent_elevation"].to_numpy(),
        dni_extra=get_extra_radiation(site.middles.day_of_year.to_numpy()),
    )
    return Weather(pd.DataFrame(dict(sky), index=index), step_minutes, latitude, longitude)


def lag_minutes(weather: Weather) -> float:
    """Return by how much daylight in the data comes after the sun's, in the worst 30 days.

    Irradiance is capped, so that dawn and dusk decide and clouds don't. The result is 0 where
    it can't be told: with no longitude, no whole day, or no night.
    """
    per_day = 1440 // weather.step_minutes
    if weather.longitude is None or per_day < 8:
        return 0.0
    rows = len(weather.data) // per_day * per_day
    times = weather.middles[:rows]
    season = 2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365
    equation_of_time = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    solar_minutes = np.asarray(times.hour * 60 + times.minute) + 4 * weather.longitude
    hour_angle = 2 * np.pi * (solar_minutes + equation_of_time - 720) / 1440
    light = weather.data["ghi"].to_numpy()[:rows].clip(0, DAYLIGHT_W_M2) / DAYLIGHT_W_M2
    days = (light * np.exp(1j * hour_angle)).reshape(-1, per_day).mean(axis=1)
    days = days[np.abs(days) > 0.15]  # leaves out days with gaps, polar days and polar nights
    if not len(days):
        return 0.0
    lags = [np.angle(part.sum()) for part in np.array_split(days, max(len(days) // 30, 1))]
    return float(max(lags, key=abs) * 1440 / (2 * np.pi))

"""Weather on regular intervals, and typical years laid onto real dates."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

LEAP_DAY = 59  # days from 1 January to 29 February


@dataclass(frozen=True, eq=False)
class Weather:
    """Means over regular intervals, indexed by their starts in UTC.

    `data` has `ghi` and perhaps `dni`, `dhi` (W/m²), `temp_air` (°C) and `wind_speed` (m/s).
    A `typical` year holds one whole year from its own new year's midnight, and stands for any.
    """

    data: pd.DataFrame
    step_minutes: int
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    timezone: tzinfo | None = None
    typical: bool = False

    @property
    def middles(self) -> pd.DatetimeIndex:
        return self.data.index + pd.Timedelta(seconds=30 * self.step_minutes)

    def covering(self, first: pd.Timestamp, end: pd.Timestamp) -> "Weather":
        """Return the intervals that overlap [first, end), with a typical year laid onto them."""
        if self.typical:
            data = lay_year(self.data, self.step_minutes, first, end)
        else:
            starts, step = self.data.index, pd.Timedelta(minutes=self.step_minutes)
            data = self.data[(starts > first - step) & (starts < end)]
        return replace(self, data=data, typical=False)


def lay_year(
    year: pd.DataFrame | pd.Series, step_minutes: int, first: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame | pd.Series:
    """Repeat a typical year over [first, end) by date. If it lacks 29 February, 28 serves twice."""
    step, origin = pd.Timedelta(minutes=step_minutes), year.index[0]
    shift = origin - pd.Timestamp((origin + pd.Timedelta(days=2)).year, 1, 1, tz="UTC")
    clock = pd.date_range(
        (first.tz_convert("UTC") - shift).floor(step),
        (end.tz_convert("UTC") - shift).ceil(step) - step,
        freq=step,
    )
    per_day = 1440 // step_minutes
    day = clock.day_of_year.to_numpy() - 1
    if len(year) > 365 * per_day:
        day += ~clock.is_leap_year & (day >= LEAP_DAY)
    else:
        day -= clock.is_leap_year & (day >= LEAP_DAY)
    slot = np.asarray(clock.hour * 60 + clock.minute) // step_minutes
    return year.iloc[day * per_day + slot].set_axis(clock + shift)

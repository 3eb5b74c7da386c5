from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from weather import Weather, array_kw, clear_sky, flat_kw, lag_minutes

DAY = pd.date_range("2024-03-20", periods=24, freq="h", tz="UTC")


@pytest.fixture(scope="module")
def sky():
    return clear_sky(DAY, 60, 45, 1.9)  # where the sun is highest at 12:00 UTC on this day


def power(weather, azimuth=180, inverter_kw=5, **columns):
    weather = replace(weather, data=weather.data.assign(**columns))
    return array_kw(weather, 5, 35, azimuth, 0.14, inverter_kw)


def test_flat_panel():
    assert flat_kw(800.0, 2, 0.25) == pytest.approx(0.4)


def test_the_sun_is_taken_at_mid_interval(sky):
    kw = power(sky).to_numpy()
    np.testing.assert_allclose(kw, kw[::-1], atol=0.05)
    assert kw[0] == 0 and 3.3 < kw.max() < 4.3
    assert abs(lag_minutes(sky)) < 5


def test_direction_heat_and_inverter(sky):
    assert power(sky, 90).argmax() < 11 < 12 < power(sky, 270).argmax()
    assert power(sky, 0).sum() < power(sky).sum() / 2
    assert power(sky, inverter_kw=2).max() == pytest.approx(2)
    ratio = power(sky, temp_air=10.0).max() / power(sky, temp_air=0.0).max()
    assert ratio == pytest.approx(1 - 0.037, abs=0.003)


@pytest.mark.parametrize("kept", [["ghi"], ["ghi", "dni"], ["ghi", "dhi"]])
def test_missing_components_are_derived(sky, kept):
    derived = power(replace(sky, data=sky.data[kept]))
    assert derived.sum() == pytest.approx(power(sky).sum(), rel=0.05)


def test_only_missing_ghi_makes_power_missing(sky):
    ghi = sky.data["ghi"].mask(DAY.hour.isin([0, 12]))
    assert list(np.flatnonzero(power(sky, ghi=ghi, temp_air=np.nan).isna())) == [0, 12]


@pytest.mark.parametrize(
    ("own", "wanted", "days"),
    [
        (2021, 2024, [228, 228, 301]),
        (2021, 2023, [228, 301, 302]),
        (2020, 2024, [228, 229, 301]),
        (2020, 2023, [228, 301, 302]),
    ],
)
def test_a_typical_year_is_laid_by_local_date(own, wanted, days):
    clock = pd.date_range(f"{own}-01-01", f"{own}-12-31 23:00", freq="h", tz="Etc/GMT-10")
    data = pd.DataFrame({"ghi": clock.month * 100 + clock.day}, clock.tz_convert("UTC"))
    first = pd.Timestamp(f"{wanted}-02-28", tz="Etc/GMT-10")
    laid = Weather(data, 60, typical=True).covering(first, first + pd.Timedelta(days=3))
    assert laid.data.index[0] == first
    assert list(laid.data["ghi"]) == list(np.repeat(days, 24))

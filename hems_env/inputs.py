"""Lay a home's series on a timeline, and find the days that its files cover."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

import weather
from hems_env.clock import DAY_MINUTES, date_of, day_number
from hems_env.errors import InputError
from hems_env.home import Home
from hems_env.patterns import during, evaluate
from hems_env.readings import HUNDREDTHS, Kind
from hems_env.series import Signal, Source, weather_signal
from hems_env.tables import Roof
from hems_env.timeline import Array, Timeline, steps_of

PLAIN_YEAR = day_number(dt.date(2021, 1, 1))  # for a home whose data names no year
CLOUD_EDGE = 1.1  # real sunlight tops the clear-sky model by about this much


def lay_out(home: Home, first_day: int, days: int) -> Timeline:
    """Return the home's series on these days, NaN where a file has no value."""
    timeline = steps_of(first_day, days, home.time.step_minutes, home._readings.zone)
    given = _given(home, timeline)
    zeros = np.zeros(len(timeline))
    load_kw = zeros
    for n, load in enumerate(home.fixed_load, 1):
        on = during(load.start or 0, load.hours, timeline) if load.hours else 1
        load_kw = load_kw + given[f"fixed_load.{n}.power_kw"] * on
    series = {
        "buy": given["tariff.buy"],
        "sell": given.get("tariff.sell", given["tariff.buy"] * (home.tariff.sell_factor or 0)),
        "carbon_kg_per_kwh": given.get("tariff.carbon_kg_per_kwh", zeros),
        "load_kw": load_kw,
        **_solar(home, timeline, given),
    }
    if "weather.temp_air" in given and (home.heat_pump or home.device):
        series["temp_air"] = given["weather.temp_air"]
    elif home.heat_pump:
        raise InputError(f"{home._label}: weather.file has no temperature; add weather.temp_air")
    if home.water_heater:
        series["draw_kw"] = given["water_heater.draw_kw"]
    for name, key in (("room", "heat_pump.range_c"), ("tank", "water_heater.range_c")):
        if f"{key}.1" in given:
            low, high = given[f"{key}.1"], given[f"{key}.2"]
            if (low > high).any():
                raise InputError(f"{home._label}: {key} is upside down; write [lowest, highest]")
            series |= {f"{name}_low_c": low, f"{name}_high_c": high}
    for values in series.values():
        values.flags.writeable = False  # controllers and forecasters get views of these
    return timeline.having(series)


def converted(values: Array, source: Source, kind: Kind, home: Home) -> Array:
    """Return a file's values in the key's unit, with the source's `add` and `multiply`."""
    in_hundredths = kind == "price" and (home.tariff.currency or "").lower() in HUNDREDTHS
    return (values * (100 if in_hundredths else 1) + source.add) * source.multiply


def _given(home: Home, timeline: Timeline) -> dict[str, Array]:
    """Return each series of the home file, and the weather file's own, by key."""
    time, given = timeline.time, {}
    if (sky := _sky(home, timeline)) is not None:
        for column in {"ghi", "temp_air"} & set(sky.data):
            given[f"weather.{column}"] = _stepped(sky, sky.data[column], timeline)
    for key, series, kind in home.series():
        if isinstance(series, Source):
            values = home._readings.signals[key].on(time, timeline.step_minutes)
            given[key] = converted(values, series, kind, home)
            if key.startswith("pv.") or kind == "irradiance":
                given[key] = _without_night_offset(given[key])
        else:
            given[key] = evaluate(series, timeline)
        if kind in ("power", "irradiance") and (given[key] < 0).any():
            step = int(np.argmax(given[key] < 0))
            raise InputError(
                f"{home._label}: {key} is {given[key][step]:g} at {time[step]:%Y-%m-%d %H:%M}, and "
                "can't be negative. Give use and generation as separate series; for a file "
                "whose sign is reversed, add multiply = -1"
            )
    return given


def _without_night_offset(values: Array) -> Array:
    """Sensors and inverters read a little below zero in the dark; up to 2 % of the peak is 0."""
    peak = np.nanmax(values, initial=0)
    return np.where((values < 0) & (values >= -0.02 * peak), 0, values)


def _stepped(sky: weather.Weather, values: pd.Series, timeline: Timeline) -> Array:
    return weather_signal(sky, values, "weather").on(timeline.time, timeline.step_minutes)


def _site(home: Home) -> tuple[float, float]:
    latitude, longitude = home._readings.latitude, home._readings.longitude
    if latitude is None or longitude is None:
        raise InputError(
            f"{home._label}: the sun's position is needed; add [site] with latitude and longitude"
        )
    return latitude, longitude


def _sky(home: Home, timeline: Timeline) -> weather.Weather | None:
    time, step = timeline.time, timeline.step_minutes
    if home.weather.clear_sky:
        return weather.clear_sky(time.tz_convert("UTC"), step, *_site(home))
    if (file := home._readings.weather) is None:
        return None
    return file.covering(time[0], time[-1] + pd.Timedelta(minutes=step))


def _solar(home: Home, timeline: Timeline, given: dict[str, Array]) -> dict[str, Array]:
    """Return `pv_kw`, and `most_pv_kw` where forecast errors need a ceiling."""
    step, utc = timeline.step_minutes, timeline.time.tz_convert("UTC")
    sky = _sky(home, timeline)
    if sky is None and "weather.ghi" in given:
        data = pd.DataFrame({"ghi": given["weather.ghi"]}, index=utc)
        place = home._readings
        sky = weather.Weather(
            data=data, step_minutes=step, latitude=place.latitude, longitude=place.longitude
        )
    if sky is not None and home.weather.temp_air is not None:
        temp_air = pd.Series(given["weather.temp_air"], utc).reindex(
            sky.data.index, method="nearest"
        )
        sky = replace(sky, data=sky.data.assign(temp_air=temp_air))
    clear = None
    if home.forecast.kind == "noisy" and sky and None not in (sky.latitude, sky.longitude):
        clear = weather.clear_sky(utc, step, *_site(home))
    pv_kw, clear_kw = np.zeros(len(timeline)), np.zeros(len(timeline))
    for n, roof in enumerate(home.pv, 1):
        if sky is None or roof.power_kw is not None:
            power_kw = given[f"pv.{n}.power_kw"]
        else:
            power_kw = _roof_kw(home, roof, sky, timeline)
        pv_kw += power_kw
        if clear is not None and roof.power_kw is None:
            clear_kw += CLOUD_EDGE * _roof_kw(home, roof, clear, timeline)
        elif home.forecast.kind == "noisy" and isinstance(roof.power_kw, Source):
            clear_kw += CLOUD_EDGE * _best_kw(home, n, roof.power_kw, timeline)
        else:  # nothing tells of a clear day, so leave as much room above the truth as below
            clear_kw += 2 * power_kw
    if home.forecast.kind == "noisy":
        return {"pv_kw": pv_kw, "most_pv_kw": np.fmax(clear_kw, pv_kw)}
    return {"pv_kw": pv_kw}


def _best_kw(home: Home, n: int, source: Source, timeline: Timeline) -> Array:
    """Return the most that a roof's file has in each month at each time of day."""
    signal = home._readings.signals[f"pv.{n}.power_kw"]
    time = signal.values.index
    power_kw = pd.Series(converted(signal.values.to_numpy(), source, "power", home), time)
    best_kw = power_kw.groupby([time.month, time.hour, time.minute]).transform("max")
    return replace(signal, filled=best_kw).on(timeline.time, timeline.step_minutes)


def _roof_kw(home: Home, roof: Roof, sky: weather.Weather, timeline: Timeline) -> Array:
    """Model the panels at the weather's own step, so that the run's step changes no energy."""
    if roof.peak_kw and roof.tilt is not None and roof.azimuth is not None:
        _site(home)
        inverter_kw = roof.inverter_kw or roof.peak_kw
        power_kw = weather.array_kw(
            sky, roof.peak_kw, roof.tilt, roof.azimuth, roof.losses, inverter_kw
        )
    else:
        power_kw = weather.flat_kw(sky.data["ghi"], roof.area_m2 or 0, roof.efficiency or 0)
    return _stepped(sky, power_kw, timeline)


def dated_files(home: Home) -> dict[str, Signal]:
    """Return the files that belong to real dates, by key."""
    signals = dict(home._readings.signals)
    if (sky := home._readings.weather) is not None and not sky.typical:
        signals["weather.file"] = weather_signal(sky, sky.data["ghi"], "the weather file")
    return {key: signal for key, signal in signals.items() if not signal.typical}


def _whole_days(signal: Signal, zone: dt.tzinfo) -> tuple[int, int]:
    """Return the first day that a file covers whole, and the day after the last."""
    first, end = (moment.tz_convert(zone) for moment in signal.span)
    return day_number(first.date()) + (first.time() != dt.time()), day_number(end.date())


def _covers(key: str, signal: Signal, zone: dt.tzinfo) -> str:
    first, end = (moment.tz_convert(zone) for moment in signal.span)
    return f"{key} ({signal.name}) covers {first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def coverage(home: Home) -> tuple[int, int]:
    """Return the first day that all files cover, and how many days that lasts."""
    zone, files = home._readings.zone, dated_files(home)
    if not files:
        typical = home._readings.weather is not None or home._readings.signals
        return PLAIN_YEAR, max(365 if typical or home.follows_calendar else 1, home.time.days)
    spans = [_whole_days(signal, zone) for signal in files.values()]
    first, end = max(span[0] for span in spans), min(span[1] for span in spans)
    if end - first < home.time.days:
        covered = "; ".join(_covers(key, signal, zone) for key, signal in files.items())
        raise InputError(
            f"{home._label}: the files share {max(end - first, 0)} whole days and time.days is "
            f"{home.time.days}: {covered}. Lower time.days, or use files for the same dates"
        )
    return first, end - first


def history_days(home: Home) -> int:
    """Return how many days before a run its forecasts look at."""
    if home.forecast.kind in ("perfect", "noisy"):
        return 1 if home.forecast.prices_published is None else 2
    return home.forecast.profile_days + 1


def complete(timeline: Timeline) -> np.ndarray:
    """Return whether each step has a value in every series."""
    return np.asarray(np.all([np.isfinite(x) for x in timeline.series.values()], axis=0))


def require_values(home: Home, run: Timeline) -> None:
    """Refuse a run that leaves a file's dates or crosses a long gap."""
    if complete(run).all():
        return
    zone, time = run.zone, run.time
    first, last = run.day_of(0), int(run.wall_minute[-1]) // DAY_MINUTES
    asked = f"{home._label}: the run is from {date_of(first)} to {date_of(last)}, but"
    for key, signal in dated_files(home).items():
        begins, ends = _whole_days(signal, zone)
        if first < begins or last >= ends:
            raise InputError(
                f"{asked} {_covers(key, signal, zone)}; change time.start or time.days"
            )
    holes = {key: np.isnan(values) for key, values in _given(home, run).items()}
    key = next((key for key in holes if holes[key].any()), "weather.file")
    hole = time[holes.get(key, ~complete(run))]
    raise InputError(
        f"{asked} {key} has no value for {len(hole)} steps, the first at {hole[0]:%Y-%m-%d %H:%M}. "
        'Choose other days, or add gaps = "fill" beside the file'
    )

"""Read users' prices, load and weather, and put them on a run's steps."""

from hems_env.series.files import decode_text
from hems_env.series.read import read_archive, read_series, read_weather, weather_signal
from hems_env.series.signal import Signal
from hems_env.series.source import Kind, Source
from hems_env.series.zones import parse_timezone

__all__ = [
    "Kind",
    "Signal",
    "Source",
    "decode_text",
    "parse_timezone",
    "read_archive",
    "read_series",
    "read_weather",
    "weather_signal",
]

"""Find a table's times, in however many columns, and turn them into instants."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hems_env.series.dates import DAY, RANGE, is_clock, is_date, read_stamps
from hems_env.series.files import YEARS
from hems_env.series.numbers import holds_numbers, read_numbers
from hems_env.series.sheet import Sheet, as_text, folded
from hems_env.series.signal import Array, seconds
from hems_env.series.source import Source, cure, quoted
from hems_env.series.zones import localize, parse_timezone, zone_in

TIME_NAME = r"time|date|datum|zeit|tijd|stamp|unix|epoch|utc|^(ts|t|dt|day|start|end|from|to)$"
END_NAME = r"\b(end|ends|ending|ende|eind|bis|to|tot|till?|until|fin)\b"
PARTS = {
    "year": "year|yr|yyyy|jahr|jaar",
    "month": "month|mo|mon|monat|maand",
    "day": "day|dy|dd|tag|dag",
    "hour": r"hour|hr|hh|he|hour[ _]?(ending|beginning)|stunde|uur|hora|ora|heure",
    "minute": "minute|min|minuut",
}
EXCEL_EPOCH_DAYS = 25569


@dataclass(frozen=True)
class Stamps:
    """Each row's wall-clock seconds, and its offset and length in seconds where it states them."""

    columns: list[int]
    wall: Array
    offset: Array
    length: Array
    ends: bool = False
    zone: tzinfo | None = None


def find_stamps(sheet: Sheet, source: Source, taken: list[int]) -> Stamps:
    """Read the times from any columns but the `taken` ones."""
    free = [column for column in sheet.cells if column not in taken]
    dates = [column for column in free if _holds_dates(sheet, column)]
    clocks = [column for column in free if _mostly(is_clock, sheet.sample(column))]
    parts = {part: named[0] for part, names in PARTS.items() if (named := sheet.named(names))}
    parts = {part: i for part, i in parts.items() if i in free and holds_numbers(sheet, i)}
    columns = dates + clocks + list(parts.values())
    if source.time_column is not None:
        dates = [sheet.find(source.time_column, "time_column")]
        columns += dates
    if dates:
        found = _from_dates(sheet, source, dates, clocks, parts)
    elif {"year", "month", "day"} <= parts.keys() and source.first is None:
        year, month, day = (as_text(sheet.cells[parts[key]]) for key in ("year", "month", "day"))
        text = (year + "-" + month + "-" + day).str.replace(r"\.0\b", "", regex=True)
        found = _with_time_of_day(sheet, source, text, parts["year"], clocks, parts)
    elif source.first is not None:
        return _counted(sheet, source, columns)
    else:
        raise sheet.error(
            f"found no column of dates; say when the first row starts, as in "
            f"{cure('first', '2024-01-01T00:00')}, with step_minutes unless the rows are hourly, "
            "or name the time_column"
        )
    if source.first is not None:
        raise sheet.error("it has its own times, so leave out `first`")
    stated = re.search(r"(?:time ?zone|zeitzone|times? (?:are )?in)(.*)", sheet.titles, re.I)
    return replace(
        found,
        columns=columns,
        ends=source.stamps == "end" if source.stamps else found.ends,
        zone=found.zone or (zone_in(stated[1]) if stated else None),
    )


def _mostly(test: Callable[[str], object], sample: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in sample) > len(sample) / 2


def _holds_dates(sheet: Sheet, column: int) -> bool:
    sample, name = sheet.sample(column), folded(sheet.headers[column])
    if re.search(TIME_NAME, name):  # Unix time, compact dates, or a spreadsheet's day numbers
        return _mostly(is_date, sample) or _mostly(
            re.compile(r"(\d{8,19}|[3-6]\d{4})([.,]\d+)?$").match, sample
        )
    unnamed = not name and _mostly(re.compile(r"[12]\d{9}(\d{2,3})?$").match, sample)
    return unnamed or _mostly(is_date, sample)


def _marks_end(sheet: Sheet, column: int) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", sheet.headers[column])
    return bool(re.search(END_NAME, words, re.I) and not re.search(r"(?i)from|von|start", words))


def _from_dates(
    sheet: Sheet, source: Source, dates: list[int], clocks: list[int], parts: dict[str, int]
) -> Stamps:
    def merit(column: int) -> tuple[bool, bool, bool, int]:
        sample = sheet.sample(column)
        exact = _mostly(re.compile(r".*:\d\d(\.\d+)? ?(Z|[+-]\d\d:?\d\d)$|\d{10}").match, sample)
        zoned = exact or zone_in(sheet.headers[column]) is not None
        variety = sheet.cells[column].iloc[:2000].nunique()
        incidental = re.search(r"creat|updat|issue|publi|modif", folded(sheet.headers[column]))
        return not incidental, not _marks_end(sheet, column), zoned, round(np.log2(variety + 1))

    column = max(dates, key=merit) if len(dates) > 1 else dates[0]
    cells, closing = sheet.cells[column], None
    if _mostly(re.compile(f".*:.*{RANGE}").match, sheet.sample(column)):
        text = as_text(cells)
        cells = text.str.replace(f"{RANGE}.*", "", regex=True)
        closing = text.str.replace(f".*{RANGE}", "", regex=True)
    elif not _marks_end(sheet, column):
        closing = next((sheet.cells[i] for i in dates if _marks_end(sheet, i)), None)
    found = _with_time_of_day(sheet, source, cells, column, clocks, parts)
    if closing is None or source.stamps == "end":
        return found
    return replace(found, length=read_times(sheet, closing, source.dayfirst)[0] - found.wall)


def read_times(sheet: Sheet, cells: pd.Series, dayfirst: bool | None) -> tuple[Array, Array]:
    """Read stamps, which may also be Unix times or a spreadsheet's day numbers."""
    sample = list(as_text(cells.iloc[:: max(len(cells) // 20, 1)]))
    compact = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}(\.0)?$")
    if _mostly(compact.match, sample):
        cells = as_text(cells).str.replace(r"\.0$", "", regex=True)
    elif _mostly(re.compile(r"\d{5,19}([.,]\d+)?$").match, sample):
        numbers = pd.to_numeric(as_text(cells).str.replace(",", "."), errors="coerce")
        count = numbers.to_numpy(float, na_value=np.nan)
        if (usual := np.nanmedian(count)) < 1e5:
            return np.round((count - EXCEL_EPOCH_DAYS) * 1440) * 60, np.full(len(count), np.nan)
        return count / 1000 ** max((np.log10(usual) - 8) // 3, 0), np.zeros(len(count))
    return read_stamps(sheet, cells, dayfirst)


def _with_time_of_day(
    sheet: Sheet,
    source: Source,
    cells: pd.Series,
    column: int,
    clocks: list[int],
    parts: dict[str, int],
) -> Stamps:
    """Read dates, and add the time of day from other columns if they have none."""
    wall, offset = read_times(sheet, cells, source.dayfirst)
    used, ends = [column], _marks_end(sheet, column)
    midnight = wall == np.floor(wall / DAY) * DAY
    dates_only = (midnight | np.isnan(wall)).all()
    if dates_only and clocks:
        used.append(min(clocks, key=lambda i: _marks_end(sheet, i)))
        clock = as_text(sheet.cells[used[1]]).str.replace(
            r"^(\d+:\d+) ?[-–].*| - .*", r"\1", regex=True
        )
        since, offset = read_stamps(sheet, "1970-01-01 " + clock.mask(clock == "", "?"), True)
        wall = wall + since
        ends = _marks_end(sheet, used[1]) or (DAY in since and 0 not in since)
    elif dates_only and "hour" in parts:
        used.append(parts["hour"])
        hours = read_numbers(sheet, parts["hour"], source.decimal)
        minutes = read_numbers(sheet, parts["minute"], ".") if "minute" in parts else 0
        ends = 0 not in hours and (24 in hours or _marks_end(sheet, parts["hour"]))
        if ends and np.any(minutes):  # 15 minutes into the hour that ends at 1 is 00:15
            hours = hours - np.where(np.max(minutes) == 60, 1, 0)
        wall = wall + np.where((hours >= 0) & (hours <= 24), hours, np.nan) * 3600 + minutes * 60
    elif midnight.any():
        ends = ends or bool(as_text(cells[midnight]).str.contains("[ T]24:00").all())
    sheet.facts["time column"] = " + ".join(sheet.label(i) for i in used)
    zone = zone_in(" ".join(sheet.headers[i] for i in used))
    return Stamps(used, wall, offset, np.full(len(wall), np.nan), ends, zone)


def _counted(sheet: Sheet, source: Source, columns: list[int]) -> Stamps:
    """Give times to rows that have none. They count elapsed time, whatever the clock does."""
    first, count = pd.Timestamp(source.first), len(sheet.cells)
    step = 60.0 * (source.step_minutes or 60)
    if not YEARS[0] <= first.year < YEARS[1]:
        raise sheet.error(f"`first` must be from {YEARS[0]} to {YEARS[1] - 1}")
    offset = np.full(count, np.nan if first.tz is None else first.utcoffset().total_seconds())
    wall = first.tz_localize(None).timestamp() + step * np.arange(count)
    return Stamps(columns, wall, offset, np.full(count, step), source.stamps == "end")


def instants(
    sheet: Sheet, source: Source, stamps: Stamps, site: tzinfo | None, values: Array
) -> Array:
    """Return each row's seconds since 1970 in UTC, and NaN for rows that have no time."""
    low, high = (pd.Timestamp(year, 1, 1).timestamp() for year in YEARS)
    wall = np.where((stamps.wall >= low) & (stamps.wall < high), np.round(stamps.wall), np.nan)
    _check_unread(sheet, stamps, np.isnan(wall) & ~np.isnan(values))
    times = wall - stamps.offset
    naive = np.flatnonzero(np.isnan(stamps.offset) & ~np.isnan(wall))
    if not len(naive):
        sheet.facts["time zone"] = "as each stamp states"
        return times
    given = parse_timezone(source.timezone) if source.timezone else None
    if (zone := stamps.zone or given or site) is None:
        raise sheet.error(
            f"its times have no time zone; add {cure('timezone', 'Europe/Berlin')}, or "
            'whichever it is: a name, "UTC", or a fixed offset like "UTC+01:00"'
        )
    sheet.facts["time zone"] = str(zone)
    if source.first is not None:
        first = pd.Timestamp(wall[0], unit="s")
        local = first.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        return wall + float(local.timestamp() - wall[0])
    if np.sign(np.diff(wall[naive])).sum() < 0:  # newest first
        naive = naive[::-1]
    clock = pd.DatetimeIndex(wall[naive].astype("datetime64[s]"))
    found = localize(clock, zone, values[naive], stamps.ends)
    times[naive] = np.where(found.isna(), np.nan, seconds(found))
    if given and given.utcoffset(clock[0].to_pydatetime()) != zone.utcoffset(
        clock[0].to_pydatetime()
    ):
        sheet.note(f"it states the time zone {zone}, so timezone {source.timezone!r} is not used")
    if len(skipped := clock[found.isna() & (np.nan_to_num(values[naive]) != 0)]):
        sheet.note(
            f"left out {len(skipped)} row(s) from {skipped[0]:%Y-%m-%d %H:%M}, a time that clocks "
            f"in {zone} skipped; if the file ignores summer time, give a fixed offset as in "
            f"{cure('timezone', 'UTC+01:00')}"
        )
    return times


def _check_unread(sheet: Sheet, stamps: Stamps, unread: NDArray[np.bool_]) -> None:
    """Refuse a value whose time can't be read, unless its row is plainly a total or a remark."""
    if not unread.any():
        return
    cells = [as_text(sheet.cells[column][unread]) for column in dict.fromkeys(stamps.columns)]
    remarks = cells[0].str.match(r"[^\d]*[A-Za-z]{3}[^\d]*$").to_numpy(bool)
    if not remarks.all() or unread.all():
        at = int(np.argmin(remarks))
        shown = " ".join(column.iloc[at] for column in cells)
        raise sheet.error(
            f"can't read the time {quoted(shown)}; write it like 2024-01-31 23:00, or check "
            "`dayfirst` and `time_column`",
            cells[0].index[at],
        )
    sheet.note(
        f"left out {len(remarks)} row(s) with no time, the first at {sheet.row_word} "
        f"{cells[0].index[0]} ({quoted(cells[0].iloc[0])})"
    )

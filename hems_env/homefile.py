"""Load a home from a file, a bundled name or a dict, with changes on top."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from hems_env.errors import InputError
from hems_env.home import Home
from hems_env.output import atomic
from hems_env.readings import read_files
from hems_env.schema import nearest
from hems_env.series import Source, decode_text

HomeLike: TypeAlias = Home | str | os.PathLike[str] | Mapping[str, Any]
BUNDLED = Path(__file__).parent / "homes"
MAX_BYTES = 5_000_000
MAX_DEPTH = 8
RIVALS = {"sell": "sell_factor", "sell_factor": "sell"}  # setting one drops the other


def load_home(home: HomeLike, changes: Mapping[str, Any] | None = None) -> Home:
    """Return a validated home, with its files read.

    Args:
        home: a TOML file, a bundled name (`paper`, `greensboro`, `all-electric`), a dict with
            the file's tables, or a `Home`.
        changes: values by dotted key, such as `{"battery.capacity_kwh": 5}`. An item of a
            repeated table goes by its name or its number from 1. None removes a key or a table.

    Raises:
        InputError: naming the file and the key.
    """
    if isinstance(home, Home) and not changes:
        return home
    label, folder, earlier = "home", Path.cwd(), None
    if isinstance(home, Home):
        given, label, folder, earlier = home._given, home._label, home._folder, home
    elif isinstance(home, Mapping):
        given = home
    else:
        path, label = _find(home), os.fspath(home)
        given = {"name": path.stem} | _read(path, label)
        folder = folder if path.parent == BUNDLED else path.absolute().parent
    try:
        settings = _plain(given, folder)
        for key, value in (changes or {}).items():
            _assign(settings, key, value)
        loaded = _validate(_plain(settings, folder), earlier)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    loaded._label, loaded._folder = label, folder
    return loaded


def parse_value(text: str) -> Any:
    """Read what follows `=` in `--set`: a TOML value, `none`, or else bare text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError) as error:
        if text.lstrip().startswith(("[", "{")):
            raise InputError(
                f"{text[:80]} is not a TOML value ({error}); put the whole setting in single "
                "quotes, and text inside it in double quotes"
            ) from None
        return None if text.strip().lower() == "none" else text.strip()


def write_starter(path: Path, like: str | None = None) -> None:
    """Write a commented home file, or a copy of a bundled one, where there is no file yet."""
    if like is not None and like not in _bundled():
        raise InputError(f"{like!r} is not a bundled home; {nearest(like, _bundled())}")
    if os.path.lexists(path):
        raise InputError(f"{path} exists; name another file, or remove this one first")
    with atomic(path) as scratch:
        scratch.write_bytes(
            (_find(like) if like else BUNDLED.with_name("starter.toml")).read_bytes()
        )


def _bundled() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def _find(home: str | os.PathLike[str]) -> Path:
    names = _bundled()
    if home in names:
        return BUNDLED / f"{home}.toml"
    if not os.path.isfile(home):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise InputError(f"{home} is not a file; give a TOML file or one of {', '.join(names)}")
    return Path(home)


def _read(path: Path, label: str) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{label} is over the limit of {MAX_BYTES:,} bytes; move long series to data files"
            )
        text = decode_text(path.read_bytes(), label)
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"can't read {label}: {error.strerror}") from None
    except RecursionError:
        raise InputError(f"{label} nests deeper than {MAX_DEPTH} levels; flatten it") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{label} is not valid TOML: {error}. Put text and times in straight quotes, "
            "write decimals with a point, and use / in paths"
        ) from None


def _plain(value: Any, folder: Path, depth: int = 0) -> Any:
    """Copy settings, with numpy values as Python's own and file names made absolute."""
    if depth > MAX_DEPTH:
        raise InputError(f"the settings nest deeper than {MAX_DEPTH} levels; flatten them")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, folder, depth + 1) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {
        key: _plain(item, folder, depth + 1) for key, item in value.items() if item is not None
    }
    file = table.get("file")
    if isinstance(file, str | os.PathLike) and not str(file).startswith("pvlib:"):
        table["file"] = str(folder / os.path.expanduser(file))  # noqa: PTH111 (Path's can raise)
    return table


def _whole(parts: list[str], depth: int) -> str:
    example = f"{'.'.join(parts[:depth])}={{{parts[depth]}=...}}"
    return f"{parts[depth - 1]} is not a table; set it as a whole, as in --set '{example}'"


def _assign(settings: dict[str, Any], key: str, value: Any) -> None:
    node: Any = settings
    parts = key.split(".")
    if len(parts) > MAX_DEPTH:
        raise InputError(f"{key[:80]} nests deeper than {MAX_DEPTH} levels; write table.key")
    for depth, part in enumerate(parts):
        last = depth == len(parts) - 1
        slot: str | int = part
        if (
            isinstance(node, dict)
            and part in ("1", node.get("name"))
            and part not in node
            and not last
        ):
            continue  # a repeated table that is written once
        if isinstance(node, list):
            names = [item.get("name") if isinstance(item, dict) else None for item in node]
            if part in names:
                slot = names.index(part)
            elif part.isdecimal() and 1 <= int(part) <= len(node):
                slot = int(part) - 1
            elif len(node) == 1 and last and isinstance(node[0], dict) and part != "file":
                node = node[0]
            elif depth > 1:  # a series, not a repeated table
                raise InputError(f"{key}: {_whole(parts, depth)}")
            else:
                hint = nearest(part, [str(name or n) for n, name in enumerate(names, 1)])
                raise InputError(f"{key}: say which {parts[depth - 1]}, by name or number; {hint}")
        elif not isinstance(node, dict):
            raise InputError(f"{key}: {_whole(parts, depth)}")
        if not last:
            node = node[int(slot)] if isinstance(node, list) else node.setdefault(slot, {})
        elif value is None and isinstance(node, list):
            del node[int(slot)]
        else:
            node[slot] = dict(value) if isinstance(value, Mapping) else value
            if value is not None and parts[0] == "tariff" and depth == 1:
                node.pop(RIVALS.get(part), None)


def _validate(settings: dict[str, Any], earlier: Home | None) -> Home:
    try:
        home = Home.model_validate(settings)
    except ValidationError as error:
        problems = [_describe(problem, settings) for problem in error.errors()[:5]]
        raise InputError("\n".join(problems)) from None
    home._given = settings
    if earlier is not None and _reads(earlier) == _reads(home):
        home._readings = earlier._readings
    else:
        sources = [(key, one, kind) for key, one, kind in home.series() if isinstance(one, Source)]
        currency = home.tariff.currency
        home._readings = read_files(home.site, home.weather.file, sources, home.forecast, currency)
    return home


def _reads(home: Home) -> list[Any]:
    """Return all that decides what a home reads, so that its variants needn't read it again."""
    named = (
        [(key, series) for key, series, _ in home.series()]
        + list(home.forecast)
        + list(home.weather)
    )
    sources = [(key, one) for key, one in named if isinstance(one, Source)]
    how = [
        (key, id(x.data), x.model_dump(exclude={"data", "add", "multiply"})) for key, x in sources
    ]
    return [home.site, home.tariff.currency, how]


def _describe(problem: Any, settings: Any) -> str:
    """Word one of pydantic's findings, with its place as `--set` would spell it."""
    place, node = [], settings
    for part in problem["loc"]:
        if isinstance(part, str):
            node = node.get(part) if isinstance(node, dict) else None
            place.append(part)
        elif isinstance(node, list) and part < len(node):
            node = node[part]
            name = node.get("name") if isinstance(node, dict) else None
            place.append(name if isinstance(name, str) and name else str(part + 1))
    given, message = problem["input"], problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "this is missing; add it"
    elif problem["type"] == "too_long":
        message = f"there are over {problem['ctx']['max_length']:,} items; give fewer"
    elif problem["type"] == "model_type":
        message = f"write this as one table, under [{place[-1]}]"
    elif problem["type"] != "value_error":
        message = f"{message.replace('Input should', 'it must')}, not {repr(given)[:60]}"
        if problem.get("ctx") == {"le": 1} and given <= 100:
            message += f"; for {given:g} % write {given / 100:g}"
    return f"{'.'.join(place)}: {message}" if place else str(message)

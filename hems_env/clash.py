"""Name the cause when a user's own module has the name of one of this project's packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

from hems_env.errors import warn

ROOT = Path(__file__).resolve().parent.parent


def check_name(package: str) -> None:
    loaded = sys.modules.get(package)
    spec = getattr(loaded, "__spec__", None) if loaded else find_spec(package)
    origin = Path(spec.origin).resolve() if spec and spec.origin else None
    if origin != ROOT / package / "__init__.py":
        theirs = origin.parent if origin and origin.name == "__init__.py" else origin
        raise ImportError(
            f"{theirs or 'another module'} hides hems-env's own package {package!r}; "
            f"rename it, for example to my_{package}"
        )
    beside = Path(sys.path[0] if sys.path else "", package).resolve()
    if beside != ROOT / package and any(beside.glob("*.py")):  # a folder with no __init__.py
        warn(f"hems-env's package {package!r} hides {beside}; rename that, say to my_{package}")

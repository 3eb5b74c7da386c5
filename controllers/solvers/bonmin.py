"""Bonmin, through CasADi, in a process of its own.

Bonmin can abort its process, overrun its time limit, take over Ctrl-C and print at any log
level. Out there it can do none of that to the user's program.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from controllers.solvers import Answer, Problem, Score

GRACE_SECONDS = 2.0
COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("bonmin_process.py"))]
_idle: dict[int, list["subprocess.Popen[bytes]"]] = {}  # by process id, so that forks share none


def solve(problem: Problem) -> Answer:
    score = problem.objective if isinstance(problem.objective, Score) else None
    # Ipopt's work grows with every variable, fixed or not.
    model, free = problem.model.without_fixed(np.array(score[:5] if score else [0], np.int64))
    start = problem.start if problem.start is not None else np.ones(len(free))
    request = vars(model) | {"start": np.clip(start[free], model.lower, model.upper)}
    request |= {"seconds": min(problem.seconds, 1e6), "gap": problem.gap}
    if score:
        request |= {
            "score": (np.cumsum(free) - 1)[list(score[:5])].tolist(),
            "earning": score.earning,
        }
    else:
        request["objective"] = np.asarray(problem.objective)[free]
    status, point = _ask(request)
    if point is None:
        return Answer(status)
    x = problem.model.lower.copy()
    x[free] = point
    # Outer approximation proves its answer for a convex problem only.
    proved = status == "finished" and not score
    return Answer(status, x, float(np.dot(problem.objective, x)) if proved else -np.inf)


def _ask(request: dict[str, Any]) -> tuple[Any, Any]:
    idle = _idle.setdefault(os.getpid(), [])
    process = idle.pop() if idle else None
    if process is None or process.poll() is not None:
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        process = subprocess.Popen(
            COMMAND, stdin=pipe, stdout=pipe, stderr=quiet, start_new_session=True
        )
    assert process.stdin and process.stdout
    timer = threading.Timer(request["seconds"] + GRACE_SECONDS, process.kill)
    timer.start()
    try:
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        reply: tuple[Any, Any] = pickle.load(process.stdout)
    except BaseException as error:
        _stop(process)
        if not isinstance(error, OSError | EOFError | pickle.UnpicklingError):
            raise
        timer.join(0.05)
        return "failed" if timer.is_alive() else "time_limit", None
    finally:
        timer.cancel()
    idle.append(process)
    return reply


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with suppress(OSError, ValueError):
        process.communicate()


@atexit.register
def stop_idle() -> None:
    for process in _idle.pop(os.getpid(), []):
        _stop(process)

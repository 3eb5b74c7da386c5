"""Decide what a home does: rules, MPC, the optimum and bounds on it."""

from hems_env.clash import check_name

check_name("controllers")

from controllers.api import bound, plan, simulate  # noqa: E402

__all__ = ["bound", "plan", "simulate"]

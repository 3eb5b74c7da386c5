"""Decide what a home does: rules, MPC, the optimum and bounds on it."""

from controllers.api import bound, plan, simulate

__all__ = ["bound", "plan", "simulate"]

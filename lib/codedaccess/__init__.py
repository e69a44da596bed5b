"""Coded random and multiple access: five schemes, their codes, and one simulator for all."""

from codedaccess._version import __version__
from codedaccess.montecarlo import Count, Estimate, Result, Scheme, simulate, sweep

__all__ = ["Count", "Estimate", "Result", "Scheme", "__version__", "simulate", "sweep"]

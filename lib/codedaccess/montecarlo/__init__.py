"""Monte-Carlo simulation of any scheme: reproducible, parallel, resumable, with intervals."""

from codedaccess.montecarlo._curves import crossing, estimate, peak
from codedaccess.montecarlo._estimate import Estimate
from codedaccess.montecarlo._scheme import Count, Scheme
from codedaccess.montecarlo._simulate import Result, simulate, sweep

__all__ = [
    "Count",
    "Estimate",
    "Result",
    "Scheme",
    "crossing",
    "estimate",
    "peak",
    "simulate",
    "sweep",
]

"""The linked-loop code for the unsourced A-channel with erasures (Zheng et al.)."""

from codedaccess.linked_loop._analysis import (
    pdp_floor,
    two_phase_pdp,
    unrecoverable_patterns,
    unrepaired_pdp,
)
from codedaccess.linked_loop._channel import a_channel, symbol_sets
from codedaccess.linked_loop._code import LinkedLoopCode
from codedaccess.linked_loop._paths import grow_paths
from codedaccess.linked_loop._payloads import Decoded, error_rates
from codedaccess.linked_loop._scheme import Baseline, LinkedLoop
from codedaccess.linked_loop._tree import TreeCode
from codedaccess.linked_loop._triadic import TriadicCode

__all__ = [
    "Baseline",
    "Decoded",
    "LinkedLoop",
    "LinkedLoopCode",
    "TreeCode",
    "TriadicCode",
    "a_channel",
    "error_rates",
    "grow_paths",
    "pdp_floor",
    "symbol_sets",
    "two_phase_pdp",
    "unrecoverable_patterns",
    "unrepaired_pdp",
]

"""Polar codes for the Gaussian multiple access channel, after Marshakov et al."""

from codedaccess.polar_gmac._bound import random_coding_bound, random_coding_ebn0
from codedaccess.polar_gmac._channel import functional_nodes, signal_power, symmetrised_channel
from codedaccess.polar_gmac._codes import user_codes, with_dynamic_bits
from codedaccess.polar_gmac._design import (
    adder_pmf,
    genie_design,
    genie_profile,
    paper_design,
    paper_profile,
)
from codedaccess.polar_gmac._dynamic import DynamicCode
from codedaccess.polar_gmac._exit import exit_design, exit_threshold
from codedaccess.polar_gmac._iterative import IterativeDecoder, list_extrinsic
from codedaccess.polar_gmac._joint import JointDecoder
from codedaccess.polar_gmac._ldpc import LdpcDecoder, LdpcGmac
from codedaccess.polar_gmac._scheme import PolarGmac
from codedaccess.polar_gmac._weights import search_weights

__all__ = [
    "DynamicCode",
    "IterativeDecoder",
    "JointDecoder",
    "LdpcDecoder",
    "LdpcGmac",
    "PolarGmac",
    "adder_pmf",
    "exit_design",
    "exit_threshold",
    "functional_nodes",
    "genie_design",
    "genie_profile",
    "list_extrinsic",
    "paper_design",
    "paper_profile",
    "random_coding_bound",
    "random_coding_ebn0",
    "search_weights",
    "signal_power",
    "symmetrised_channel",
    "user_codes",
    "with_dynamic_bits",
]

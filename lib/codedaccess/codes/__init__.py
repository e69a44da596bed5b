"""Single-user codes, with batched encoders and decoders."""

from codedaccess.codes._crc import CRC
from codedaccess.codes._ldpc import LDPCCode
from codedaccess.codes._polar import PolarCode

__all__ = ["CRC", "LDPCCode", "PolarCode"]

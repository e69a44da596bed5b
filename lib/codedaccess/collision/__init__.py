"""Collision resolution in slotted ALOHA, after Pfletschinger, Navarro and Cocco.

K users send words of one LDPC code in the same slot of a block Rayleigh channel. The receivers
decode single packets and XORs of packets, and are scored by how many independent ones they find.
"""

from codedaccess.collision._frame import CollisionFrame, resolve_frame
from codedaccess.collision._limit import innovative_limit, outage_probability
from codedaccess.collision._resolve import Resolution, combination_llr, decode_jointly, resolve
from codedaccess.collision._scheme import Collision, ReceiverComparison, Slots

__all__ = [
    "Collision",
    "CollisionFrame",
    "ReceiverComparison",
    "Resolution",
    "Slots",
    "combination_llr",
    "decode_jointly",
    "innovative_limit",
    "outage_probability",
    "resolve",
    "resolve_frame",
]

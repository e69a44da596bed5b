"""Names for the array types that the library passes around."""

import numpy as np
from numpy.typing import NDArray

BitArray = NDArray[np.uint8]
BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
WordArray = NDArray[np.uint64]

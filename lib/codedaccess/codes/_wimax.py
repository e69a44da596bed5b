"""The rate-1/2 quasi-cyclic LDPC code of IEEE 802.16e (WiMAX)."""

import numpy as np
from scipy.sparse import csr_array

LENGTHS = tuple(range(576, 2305, 96))

# The standard's shifts for blocks of 96; -1 is a block of zeros.
_BASE = """
-1  94  73  -1  -1  -1  -1  -1  55  83  -1  -1   7   0  -1  -1  -1  -1  -1  -1  -1  -1  -1  -1
-1  27  -1  -1  -1  22  79   9  -1  -1  -1  12  -1   0   0  -1  -1  -1  -1  -1  -1  -1  -1  -1
-1  -1  -1  24  22  81  -1  33  -1  -1  -1   0  -1  -1   0   0  -1  -1  -1  -1  -1  -1  -1  -1
61  -1  47  -1  -1  -1  -1  -1  65  25  -1  -1  -1  -1  -1   0   0  -1  -1  -1  -1  -1  -1  -1
-1  -1  39  -1  -1  -1  84  -1  -1  41  72  -1  -1  -1  -1  -1   0   0  -1  -1  -1  -1  -1  -1
-1  -1  -1  -1  46  40  -1  82  -1  -1  -1  79   0  -1  -1  -1  -1   0   0  -1  -1  -1  -1  -1
-1  -1  95  53  -1  -1  -1  -1  -1  14  18  -1  -1  -1  -1  -1  -1  -1   0   0  -1  -1  -1  -1
-1  11  73  -1  -1  -1   2  -1  -1  47  -1  -1  -1  -1  -1  -1  -1  -1  -1   0   0  -1  -1  -1
12  -1  -1  -1  83  24  -1  43  -1  -1  -1  51  -1  -1  -1  -1  -1  -1  -1  -1   0   0  -1  -1
-1  -1  -1  -1  -1  94  -1  59  -1  -1  70  72  -1  -1  -1  -1  -1  -1  -1  -1  -1   0   0  -1
-1  -1   7  65  -1  -1  -1  -1  39  49  -1  -1  -1  -1  -1  -1  -1  -1  -1  -1  -1  -1   0   0
43  -1  -1  -1  -1  66  -1  41  -1  -1  -1  26   7  -1  -1  -1  -1  -1  -1  -1  -1  -1  -1   0
"""


def wimax_matrix(n: int) -> csr_array:
    """The (n/2, n) parity-check matrix for one of ``LENGTHS``."""
    base = np.array(_BASE.split(), dtype=np.int64).reshape(12, 24)
    size = n // 24
    block_rows, block_columns = np.nonzero(base >= 0)
    shifts = base[block_rows, block_columns] * size // 96
    within = np.arange(size)[:, None]
    rows = block_rows * size + within
    columns = block_columns * size + (within + shifts) % size
    ones = np.ones(rows.size, np.uint8)
    return csr_array((ones, (rows.ravel(), columns.ravel())), shape=(n // 2, n))

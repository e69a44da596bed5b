import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from codedaccess import _checks


@pytest.mark.parametrize("value", [100_000, 1e5, np.int32(100_000), np.float32(1e5)])
def test_a_whole_number_may_have_any_type(value):
    checked = _checks.integer("frames", value)
    assert (checked, type(checked)) == (100_000, int)


@pytest.mark.parametrize("value", [1.5, -1, math.nan, math.inf, "3", None, True, [1], 1j])
def test_anything_else_is_refused_by_name(value):
    with pytest.raises((TypeError, ValueError), match="frames must be a whole number of at least"):
        _checks.integer("frames", value)


@given(
    arrays.arrays(
        st.sampled_from(["?", "u1", "i1", "i8", ">i4", "f2", "f4", ">f8"]),
        arrays.array_shapes(min_side=0),
    )
)
def test_an_array_comes_back_plain_and_equal_or_is_refused(array):
    view = array.T[::-1]
    view.flags.writeable = False
    for check, valid in (
        (_checks.bits, np.isin(view, (0, 1)).all()),
        (_checks.reals, np.isfinite(view).all()),
    ):
        if valid:
            plain = check("data", view)
            assert np.array_equal(plain, view)
            assert plain.flags.carray and plain.dtype.isnative
        else:
            with pytest.raises(ValueError, match="data must"):
                check("data", view)


@pytest.mark.parametrize("value", ["0101", [[0], [0, 1]], [None], [1j], {0, 1}, 1])
def test_what_is_not_an_array_of_numbers_is_refused(value):
    with pytest.raises((TypeError, ValueError), match="data must"):
        _checks.bits("data", value)

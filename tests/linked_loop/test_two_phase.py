import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codedaccess.linked_loop import LinkedLoopCode, grow_paths, symbol_sets
from tests.linked_loop.frames import draw, pattern, rows, words
from tests.reference import linked_loop as reference

CODE = LinkedLoopCode()


@st.composite
def small_codes(draw):
    memory, parity_bits = draw(st.integers(1, 3)), draw(st.integers(1, 4))
    info_bits = draw(st.integers(1, min(3, memory * parity_bits)))
    sections = draw(st.integers(memory + 1, 6))
    return LinkedLoopCode(sections, info_bits + parity_bits, info_bits, memory, seed=sections)


@given(small_codes(), st.integers(1, 4), st.sampled_from([0, 0.1, 0.3]), st.integers(0, 999))
def test_words_and_paths_equal_the_pseudocode(code, users, erasure, seed):
    _, received = draw(code, users, erasure, np.random.default_rng(seed))
    expected, *phases = reference.algorithm_1(code, received)
    assert words(code, received) == expected
    for phase, levels in enumerate(phases, 1):
        grown = grow_paths(code, received, phase)
        assert list(map(rows, grown)) == levels
        assert list(map(len, grown)) == list(map(len, levels))


@pytest.mark.parametrize(("users", "erasure"), [(100, 0.05), (100, 0.15), (150, 0.05)])
def test_equals_the_compiled_version_at_full_size(users, erasure, rng):
    plain = reference.compiled_algorithm_1(CODE)
    for _ in range(5):
        _, received = draw(CODE, users, erasure, rng)
        assert words(CODE, received) == rows(plain(received))


def test_a_root_that_phase_1_used_is_not_tried_again(rng):
    payloads = rng.integers(0, 2, (2, 128))
    payloads[1, :8], payloads[1, -16:] = payloads[0, :8], payloads[0, -16:]
    codewords = CODE.encode(payloads)
    assert codewords[0, 0] == codewords[1, 0]
    assert words(CODE, symbol_sets(codewords)) == rows(codewords)
    received = symbol_sets(codewords, erased=[pattern(), pattern(7)])
    assert words(CODE, received) == rows(codewords[:1])


def test_grow_paths_refuses_to_fill_the_memory(rng):
    with pytest.raises(ValueError, match="received gives too many paths"):
        grow_paths(CODE, draw(CODE, 5000, 0, rng)[1])

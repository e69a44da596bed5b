import numpy as np
import pytest

from codedaccess.linked_loop import a_channel, error_rates, symbol_sets


def test_output_has_neither_order_nor_multiplicity(rng):
    codewords = rng.integers(0, 64, (40, 6))
    heard = symbol_sets(codewords)
    assert heard == tuple(set(column) for column in codewords.T.tolist())
    shuffled = rng.permuted(np.vstack([codewords, codewords[:7]]), axis=0)
    assert [list(members) for members in symbol_sets(shuffled)] == list(map(list, heard))


def test_a_shared_symbol_survives_until_both_copies_are_erased():
    assert symbol_sets([[7, 7], [7, 7]], erased=[[1, 1], [0, 1]]) == ({7}, set())


def test_each_symbol_is_erased_on_its_own(rng):
    codewords = np.tile(np.arange(400)[:, None], 64)
    sizes = np.array([len(members) for members in a_channel(codewords, 0.2, rng)])
    assert abs(sizes.mean() - 320) < 4 * 8 / np.sqrt(64)
    assert abs(sizes.std() - 8) < 4 * 8 / np.sqrt(128)


def test_extremes(rng):
    assert a_channel([[1, 2]], 0, rng) == ({1}, {2})
    assert a_channel([[1, 2]], 1, rng) == a_channel(np.empty((0, 2)), 0.5, rng) == (set(), set())
    assert symbol_sets([[2**32 - 1, 0]]) == ({2**32 - 1}, {0})


@pytest.mark.parametrize(
    ("sent", "decoded", "rates"),
    [
        ([[0, 1], [1, 1]], [], (1, 0)),
        ([[0, 1], [1, 1]], np.empty((0, 2)), (1, 0)),
        (np.empty((0, 2)), [[0, 1]], (0, 1)),
        ([[0, 1], [0, 1]], [[0, 1]], (0, 0)),
        ([[0, 1], [1, 1], [1, 0], [1, 0]], [[0, 1], [0, 1], [0, 0]], (0.75, 0.5)),
    ],
)
def test_equations_9_and_10(sent, decoded, rates):
    assert error_rates(sent, decoded) == rates


@pytest.mark.parametrize("bits", [1, 3, 6, 128])
def test_error_rates_agree_with_sets(rng, bits):
    for _ in range(50):
        pool = rng.integers(0, 2, (40, bits))
        sent, listed = (pool[rng.integers(40, size=rng.integers(1, 60))] for _ in range(2))
        truth, claimed = list(map(tuple, sent)), set(map(tuple, listed))
        pdp = sum(row not in claimed for row in truth) / len(truth)
        assert error_rates(sent, listed) == (pdp, len(claimed - set(truth)) / len(claimed))

"""Plain decoders for the A-channel with erasures. Words are tuples of symbols."""

import itertools
from collections import Counter

import numba
import numpy as np

GAP = -1


def bits_of(number, width):
    return [number >> shift & 1 for shift in reversed(range(width))]


def number_of(bits):
    return int("".join(map(str, bits)) or "0", 2)


def encode(code, payload):
    """Equations (13) and (14b)."""
    blocks, matrices = np.reshape(payload, (code.sections, -1)), code.parity_matrices
    word = []
    for section, block in enumerate(blocks):
        parity = sum(blocks[section - lag] @ matrix for lag, matrix in enumerate(matrices, 1)) % 2
        word.append(number_of([*block, *parity]))
    return tuple(word)


def products(code):
    """w·G_r for every lag r and block w: shape (M, 2**m)."""
    blocks = np.array([bits_of(block, code.info_bits) for block in range(1 << code.info_bits)])
    return np.array([[number_of(row) for row in blocks @ g % 2] for g in code.parity_matrices])


def algorithm_1(code, sets):
    """Algorithm 1 line by line: its words, and the paths of each phase after each section."""
    sections, parity_bits, times = code.sections, code.parity_bits, products(code).tolist()

    def completions(path):
        """The path with each value of its gap that violates no parity which can be checked."""
        for guess in range(1 << code.info_bits if GAP in path else 1):
            blocks = [guess if symbol == GAP else symbol >> parity_bits for symbol in path]
            filled = list(path)
            for section in range(0 if len(path) == sections else code.memory, len(path)):
                parity = 0
                for lag in range(1, code.memory + 1):
                    parity ^= times[lag - 1][blocks[section - lag]]
                filled[section] = blocks[section] << parity_bits | parity
            if all(symbol in (GAP, due) for symbol, due in zip(path, filled, strict=True)):
                yield tuple(filled)

    def grow(roots, gap):
        levels = [{(root,) for root in roots}]
        for symbols in sets[1:]:
            longer = {(*path, symbol) for path in levels[-1] for symbol in symbols}
            longer |= {(*path, GAP) for path in levels[-1] if gap and GAP not in path}
            levels.append({path for path in longer if any(completions(path))})
        return levels

    first = grow(sets[0], gap=False)
    second = grow(set(sets[0]) - {path[0] for path in first[-1]}, gap=True)
    return {word for path in first[-1] | second[-1] for word in completions(path)}, first, second


def compiled_algorithm_1(code):
    """Algorithm 1 as compiled loops, for M = 2 and an invertible G_1: a function of the sets."""
    near, far = products(code)
    undo = np.argsort(near)

    def decode(sets):
        # Each section's symbols in order of parity, and where each parity begins.
        symbols = np.zeros((code.sections, max(map(len, sets))), np.int64)
        starts = np.empty((code.sections, len(near) + 1), np.int64)
        for section, members in enumerate(sets):
            row = np.fromiter(members, np.int64)
            row = symbols[section, : len(row)] = row[np.argsort(row % len(near))]
            starts[section] = np.searchsorted(row % len(near), np.arange(len(near) + 1))
        words = np.empty((20_000, code.sections), np.int64)
        return words[: _both_phases(symbols, starts, near, far, undo, code.parity_bits, words)]

    return decode


@numba.njit
def _both_phases(symbols, starts, near, far, undo, bits, words):
    sections, mask = len(symbols), len(near) - 1
    blocks, path = np.zeros(sections, np.int64), np.zeros(sections, np.int64)
    at, stop = np.zeros(sections, np.int64), np.zeros(sections, np.int64)
    count = 0
    for root in symbols[0, : starts[0, -1]]:
        before = count
        path[0], blocks[0] = root, root >> bits
        for gap in range(sections, 0, -1):  # a gap past the end is phase 1
            if gap == sections - 1 and count > before:
                break
            depth, arrived = 1, True
            while depth > 0:
                if depth == sections:
                    if gap == sections - 1:
                        blocks[gap] = undo[root & mask ^ far[blocks[gap - 1]]]
                    closed = True
                    for section in (0, 1):
                        parity = near[blocks[section - 1]] ^ far[blocks[section - 2]]
                        closed &= section == gap or parity == path[section] & mask
                    if closed:
                        for section in range(sections):
                            parity = near[blocks[section - 1]] ^ far[blocks[section - 2]]
                            words[count, section] = blocks[section] << bits | parity
                        count += 1
                    depth, arrived = depth - 1, False
                    continue
                if arrived:
                    if depth == gap:
                        at[depth], stop[depth] = 0, 1
                    elif depth == 1 or depth == gap + 1:
                        at[depth], stop[depth] = 0, starts[depth, -1]
                    else:
                        parity = near[blocks[depth - 1]] ^ far[blocks[depth - 2]]
                        at[depth], stop[depth] = starts[depth, parity], starts[depth, parity + 1]
                if at[depth] == stop[depth]:
                    depth, arrived = depth - 1, False
                    continue
                path[depth] = symbols[depth, at[depth]]
                blocks[depth] = path[depth] >> bits
                if depth == gap + 1:
                    blocks[gap] = undo[path[depth] & mask ^ far[blocks[gap - 1]]]
                at[depth] += 1
                depth, arrived = depth + 1, True
    return count


def codebook(code):
    """Every codeword of a small code: shape (2**B, L)."""
    numbers = np.arange(1 << code.payload_bits)[:, None]
    return code.encode(numbers >> np.arange(code.payload_bits) & 1)


def inside(book, sets):
    """Which symbols of each codeword were received."""
    columns = [np.isin(column, list(members)) for column, members in zip(book.T, sets, strict=True)]
    return np.column_stack(columns)


def determines(book, erased):
    """Whether only the zero word vanishes outside the erased sections."""
    return np.count_nonzero(~book[:, ~np.asarray(erased)].any(axis=1)) == 1


def anchored(erased, memory):
    """Whether M sections in a row were received."""
    return any(not np.roll(erased, -start)[:memory].any() for start in range(len(erased)))


def candidates(code, book, sets, erasures, fragments=False):
    """Words with just so many symbols outside the sets, and fragments, by trying the codebook."""
    missing = ~inside(book, sets)
    near = missing.sum(axis=1) <= erasures
    words, missing, found = book[near], missing[near], set()
    for gaps in itertools.combinations(range(code.sections), erasures):
        erased = np.isin(range(code.sections), gaps)
        fitting = ~missing[:, ~erased].any(axis=1)
        if not fitting.any() or not anchored(erased, code.memory):
            continue
        if determines(book, erased):
            found |= set(map(tuple, words[(missing == erased).all(axis=1)].tolist()))
        elif fragments:
            found |= set(map(tuple, np.where(erased, GAP, words[fitting]).tolist()))
    return sorted(found)


def peel(code, book, sets):
    """The peeling decoder on Python sets, for a code whose codebook can be listed."""
    sections = code.sections
    most = max(1, min(6, sections * code.parity_bits // code.section_bits - 2))
    accepted = candidates(code, book, sets, 0)
    singles = candidates(code, book, sets, 1)

    def heard(word):
        return {(at, symbol) for at, symbol in enumerate(word) if symbol in sets[at]}

    def claimed(groups, but=None):
        claims = [group["claim"] for group in groups if group is not but]
        return set().union(*map(heard, accepted), *claims)

    def enter(groups, words):
        taken = claimed(groups)
        waiting = [word for word in words if 2 * len(heard(word) - taken) > sections]
        while waiting:
            founder = heard(waiting[0])
            members = [word for word in waiting if 2 * len(heard(word) & founder) > len(founder)]
            waiting = [word for word in waiting if word not in members]
            groups.append({"members": members, "claim": set()})
        for _ in range(16 if words else 0):
            before = [group["claim"] for group in groups]
            for group in groups:
                taken = claimed(groups, but=group)
                scores = {word: len(heard(word) - taken) for word in group["members"]}
                top = max(scores.values())
                group["best"] = [word for word in scores if scores[word] == top]
                group["claim"] = set.intersection(*map(heard, group["best"]))
            if before == [group["claim"] for group in groups]:
                break

    def winners(groups):
        best = [group["best"] for group in groups]
        return [words[0] for words in best if len(words) == 1 and GAP not in words[0]]

    for _ in range(2):
        groups, taken = [], claimed([])
        enter(groups, [word for word in singles if not heard(word) & taken])
        for erasures in range(2, most + 1):
            taken = claimed(groups)
            free = [{s for s in members if (at, s) not in taken} for at, members in enumerate(sets)]
            enter(groups, candidates(code, book, free, erasures, fragments=True))
        claims = [*map(heard, accepted), *(group["claim"] for group in groups)]
        owners, doubtful = Counter(itertools.chain(*claims)), False
        for word in winners(groups):
            unsure = np.array([owners[place] != 1 for place in enumerate(word)])
            if anchored(unsure, code.memory) and determines(book, unsure):
                accepted.append(word)
            else:
                doubtful = True
        if not doubtful:
            break
    groups = []
    enter(groups, singles)
    return {*accepted, *winners(groups)}


def tree_decode(code, sets):
    """Keep each path whose payload bits, encoded again, give its symbols."""
    paths = [((), [])]
    for section, parity_bits in enumerate(code.parity_bits):
        info_bits = code.section_bits - parity_bits
        longer = [
            ((*path, symbol), payload + bits_of(symbol >> parity_bits, info_bits))
            for path, payload in paths
            for symbol in sets[section]
        ]
        padded = [payload + [0] * (code.payload_bits - len(payload)) for _, payload in longer]
        due = code.encode(np.reshape(padded, (-1, code.payload_bits)))[:, section]
        paths = [entry for entry, symbol in zip(longer, due, strict=True) if entry[0][-1] == symbol]
    return {path for path, _ in paths}


def fft_belief_propagation(code, sets):
    """Flooding on the triadic graph with dense messages of 2**J entries, once for each root."""
    sections, size = code.sections, 1 << code.section_bits
    checks = [(left, left + 1, (left + 2) % sections) for left in range(0, sections, 2)]
    edges = [(check, section) for check in checks for section in check]

    def belief(prior, inbox, section, but=None):
        incoming = [inbox[edge] for edge in edges if edge[1] == section and edge[0] != but]
        values = prior[section] * np.prod(incoming, axis=0)
        return values / (values.sum() or 1)

    words = set()
    for root in sets[0]:
        prior = np.zeros((sections, size))
        for section, members in enumerate([{root}, *sets[1:]]):
            prior[section, list(members)] = 1
        inbox = dict.fromkeys(edges, np.ones(size))
        for _ in range(len(checks)):
            spectra = {(c, s): np.fft.rfft(belief(prior, inbox, s, but=c)) for c, s in edges}
            for check, section in edges:
                first, second = (spectra[check, other] for other in check if other != section)
                sums = np.fft.irfft(first * second, size)
                inbox[check, section] = np.where(sums > 1e-13, sums, 0)[-np.arange(size)]
        beliefs = np.array([belief(prior, inbox, section) for section in range(sections)])
        word = beliefs.round(9).argmax(axis=1)
        if beliefs.any(axis=1).all() and not any(word[list(c)].sum() % size for c in checks):
            words.add(tuple(word.tolist()))
    return words

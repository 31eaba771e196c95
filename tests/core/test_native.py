"""Each intrinsic against a plain twin, on random inputs and on the largest that it can get."""

import ast
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from mpscore.model.limits import MAX_FACIES, MAX_PATCH_CELLS
from mpscore.native import cache, lanes, voting
from mpscore.native.alignment import CACHE_LINE, aligned
from mpscore.native.lanes import LANES
from mpscore.native.patch_distance import BASE_WEIGHT, BATCH, CHUNK, HEAVIEST, Candidates, batch_distances, keep_nearer
from mpscore.native.random_numbers import below, uniform
from tests import made_up

LARGEST = 0xFFFF


def compiled(function):
    return numba.njit(lambda *arguments: function(*arguments))


@pytest.fixture(params=["random", "largest"])
def numbers(request):
    """Makes arrays of whole numbers from `low` to `high`."""
    rng = np.random.default_rng(0)

    def make(shape, dtype, high, low=0):
        return rng.integers(high if request.param == "largest" else low, high, shape, dtype, endpoint=True)

    return make


@numba.njit
def row_at(table, index):
    return lanes.add_row(lanes.zeros(), table, index)


@numba.njit
def sums(out, start, table, facies, value, weight):
    total = lanes.add_row(row_at(start, 0), table, 3)
    lanes.store(out, 1, total)
    lanes.store(out, 1 + LANES, lanes.add_unequal(total, facies, 5, value, weight))


def test_rows_are_added_and_stored(numbers):
    start, table = numbers(LANES, np.uint16, 30_000), numbers(LANES + 3, np.uint16, 30_000)
    facies, weight = np.arange(LANES + 5, dtype=np.uint8) % 3 + 253, numbers((), np.uint16, LARGEST - 60_000)[()]
    out = np.full(2 * LANES + 2, 7, np.uint16)
    sums(out, start, table, facies, 255, weight)
    total = start.astype(int) + table[3:]
    assert out.tolist() == [7, *total, *(total + int(weight) * (facies[5:] != 255)), 7]


@numba.njit
def search(out, table, limit, spare):
    lanes.store(out, 0, lanes.fill_last(row_at(table, 0), spare))
    return lanes.smallest(row_at(table, 0)), lanes.at_most(row_at(table, 0), limit)


@pytest.mark.parametrize("spare", [-(2**31), -1, 0, 1, 31, 32])
def test_lanes_are_searched_and_filled(numbers, spare):
    table, out = numbers(LANES, np.uint16, LARGEST), np.zeros(LANES, np.uint16)
    for limit in (0, 2**15, int(table[-1]), LARGEST):
        bits = sum(1 << lane for lane in range(LANES) if table[lane] <= limit)
        assert search(out, table, limit, spare) == (table.min(), bits)
    assert out.tolist() == [LARGEST if lane >= LANES - spare else table[lane] for lane in range(LANES)]


def test_bits_are_counted_and_found():
    count, lowest = compiled(lanes.count_bits), compiled(lanes.lowest_bit)
    for bits in (1, 2**63, 2**64 - 1, 0b101100, *np.random.default_rng(0).integers(1, 2**64, 9, np.uint64).tolist()):
        assert count(np.uint64(bits)) == bits.bit_count()
        assert lowest(np.uint64(bits)) == (bits & -bits).bit_length() - 1


def test_fetching_ahead_changes_nothing_even_beyond_the_end():
    table = np.arange(9, dtype=np.uint8)
    compiled(lanes.prefetch)(table, 2**40)
    assert table.tolist() == list(range(9))


@pytest.mark.parametrize("count", [0, 1, 16, 17, MAX_PATCH_CELLS * MAX_FACIES // CHUNK])
@pytest.mark.parametrize("swapped", [False, True])
def test_patch_distances_are_exact(numbers, count, swapped):
    features, query = numbers(999, np.uint8, 255), np.empty((count, 2, CHUNK), np.int16)
    query[:, 0], query[:, 1] = 255 - numbers((count, CHUNK), np.int16, 255), numbers((count, CHUNK), np.int16, HEAVIEST)
    if swapped:
        features, query[:, 0] = 255 - features, 255 - query[:, 0]
    chunks = np.random.default_rng(1).integers(0, 900, count, np.int64)
    starts = np.arange(2 * BATCH + 3) * 4
    gaps = features[starts[:, None, None] + chunks[:, None] + np.arange(CHUNK)].astype(np.int64) - query[:, 0]
    each = (gaps**2 * query[:, 1]).sum(axis=2)
    for first, end in ((0, 0), (3, 4), (2, 2 + BATCH // 2), (1, 6), (1, len(starts))):
        for bound in (np.inf, float(np.median(each.sum(axis=1))), 0.5):
            candidates = Candidates.empty(len(starts))
            candidates.ids[:], candidates.starts[:] = range(len(starts)), starts
            kept = slice(first, KEEP(query, features, chunks, candidates, first, end, bound))
            nearer = [one for one in range(first, end) if each[one].sum() < bound]
            assert candidates.ids[kept].tolist() == nearer
            assert candidates.starts[kept].tolist() == starts[nearer].tolist()
            assert candidates.distances[kept].tolist() == each[nearer].sum(axis=1).tolist()
            assert candidates.ids[end:].tolist() == list(range(end, len(starts)))
    parts = np.zeros(len(starts), np.uint32)
    MEASURE(query, features, chunks, (max(count - 16, 0), count), starts, (1, len(starts)), parts)
    assert parts.tolist() == [0, *each[1 : 1 + BATCH, -16:].sum(axis=1), *[0] * (BATCH + 2)]


KEEP, MEASURE = compiled(keep_nearer), compiled(batch_distances)
ADD, READ = compiled(voting.add_votes), compiled(voting.read_votes)
HEAVIEST_VOTES = (2**31 - 1) // 255
SPANS = [(0, CHUNK), (-9, 99), (3, 11), (5, 5)]


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("times", [(1, 0), (0, 1), (1, 1)])
def test_votes_are_cast_and_taken_back(numbers, span, times):
    totals = numbers(CHUNK + 4, np.int32, HEAVIEST_VOTES // 2)
    sums, window = 255 * totals, numbers(CHUNK + 2, np.int32, HEAVIEST_VOTES // 2)
    features, expected = numbers(CHUNK + 5, np.uint8, 255), np.array([sums, totals], np.int64)
    for lane in range(max(span[0], 0), min(span[1], CHUNK)):
        for source, sign in ((1, times[0]), (5, -times[1])):
            expected[:, 3 + lane] += sign * int(window[2 + lane]) * np.array([int(features[source + lane]), 1])
    ADD((sums, totals), features, window, (3, 2, 1, 5), times, span)
    np.testing.assert_array_equal([sums, totals], expected)


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("fraction", [0.7, 1.3])
@pytest.mark.parametrize("is_cast", [False, True])
def test_the_others_votes_become_targets_and_weights(numbers, span, fraction, is_cast):
    size = CHUNK + 2
    totals = numbers(size, np.int32, HEAVIEST_VOTES - 99) * (np.arange(size) % 5 > 0).astype(np.int32)
    sums, pull = totals * numbers(size, np.int32, 255), numbers(size, np.int16, 50, -200)
    fixed = numbers(size, np.uint8, HEAVIEST) * (np.arange(size) % 4 == 0).astype(np.uint8)
    query = np.full((2, 2, CHUNK), -1, np.int16)
    features, window = numbers(CHUNK + 3, np.uint8, 255), numbers(2 * CHUNK, np.int32, 99)
    votes = sums.copy(), totals.copy()
    ADD(votes, features, window, (2, CHUNK, 3, 0), (int(is_cast), 0), span)
    READ(votes, (pull, fixed), (features, window, is_cast), (2, 1, 3), fraction, query, span)
    for lane, at in enumerate(range(2, size)):
        voted = not fixed[at] and totals[at] > 0
        target = np.clip(pull[at] + (fraction * sums[at] / totals[at] if voted else 0), 0, 255)
        assert query[1, 0, lane] == pytest.approx(target, abs=0.501) or (is_cast and not span[0] <= lane < span[1])
        assert query[1, 1, lane] == (span[0] <= lane < span[1]) * (BASE_WEIGHT if voted else fixed[at])
    assert (query[0] == -1).all()


def test_aligned_arrays_begin_at_a_cache_line_and_keep_their_values():
    for length in range(1, 40):
        given = np.arange(3 * length, dtype=np.uint16).reshape(3, -1).T
        copy = aligned(given)
        assert copy.ctypes.data % CACHE_LINE == 0
        assert copy.flags.c_contiguous
        np.testing.assert_array_equal(copy, given, strict=True)


def test_the_random_stream_is_splitmix64():
    """Its first output from the state 0 is published."""
    assert compiled(uniform)(np.zeros(1, np.uint64)) == (0xE220A8397B1DCDAF >> 11) / 2**53
    draw, stream = compiled(below), np.zeros(1, np.uint64)
    assert np.bincount([draw(stream, 3) for _ in range(3000)]) == pytest.approx([1000] * 3, abs=80)


def test_every_intrinsic_is_tested_here():
    sources = [file.read_text(encoding="utf-8") for file in Path(cache.__file__).parent.glob("*.py")]
    functions = [node for source in sources for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    intrinsics = {node.name for node in functions if "intrinsic" in map(ast.unparse, node.decorator_list)}
    nodes = list(ast.walk(ast.parse(Path(__file__).read_text(encoding="utf-8"))))
    assert intrinsics
    assert intrinsics <= {getattr(node, "attr", None) or getattr(node, "id", None) for node in nodes}


def test_warm_up_leaves_no_kernel_to_compile():
    sources = [path for path in (made_up.ROOT / "mpscore").rglob("*.py") if "\n@kernel" in path.read_text("utf-8")]
    modules = [".".join(path.relative_to(made_up.ROOT).with_suffix("").parts) for path in sources]
    script = """
import importlib, sys
from mpscore.warm_up import compile_kernels
compile_kernels(lambda _: None)
for module in sys.argv[1:]:
    for name, one in vars(importlib.import_module(module)).items():
        if type(getattr(one, "_cache", None)).__name__ == "KernelCache":
            print(module, name, bool(one.signatures))
"""
    lines = subprocess.run([sys.executable, "-c", script, *modules], capture_output=True, text=True, check=True).stdout
    assert len(lines.splitlines()) >= len(modules) > 10
    assert not [line for line in lines.splitlines() if line.endswith("False")]

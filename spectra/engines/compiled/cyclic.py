"""Cyclic convolution by a radix-4 FFT that never reorders its data.

A block is a polynomial modulo xⁿ − 1. Each split takes a polynomial modulo x⁴ᵐ − w⁴ to its four
remainders modulo xᵐ − w, xᵐ + w, xᵐ − jw and xᵐ + jw. Splitting stops at four coefficients, one
vector, where the product is taken directly. The tree is walked depth first, so most of the work
happens in the fastest cache. Two real blocks travel together as real and imaginary parts.
"""

from functools import lru_cache

import numpy as np

from spectra.core import jit
from spectra.core.types import ComplexArray, FloatArray
from spectra.engines.compiled.lanes import WIDTH, load, store, times_j

LINE = 2 * WIDTH
"""The floats that hold one vector."""


@lru_cache(maxsize=4)
def roots(size: int) -> ComplexArray:
    """Return the roots of unity in bit-reversed order: node g of the tree has w⁴ = roots[g]."""
    turns = np.zeros(1)
    while turns.size < size // WIDTH:
        turns = np.r_[turns, turns + 0.5 / turns.size]
    return np.exp(2j * np.pi * turns)


@lru_cache(maxsize=4)
def twiddles(size: int) -> ComplexArray:
    """Return w, w² and w³ for each node of the tree, for blocks of ``size``."""
    w, square = roots(size)[::4], roots(size)[: size // LINE : 2]
    return np.stack([w, square, w * square], axis=1)


def tabulate(taps: FloatArray, roots: ComplexArray, powers: ComplexArray, by: FloatArray) -> None:
    """Fill ``by``, all zeros, with the taps' remainders, so that a product takes four loads.

    Multiplying h by x modulo x⁴ − r shifts it along and wraps its top round, times r. So each
    leaf keeps r h followed by h, and a window into those eight numbers is h times a power of x.
    """
    for n in range(taps.size):
        by[n // WIDTH * LINE + n % WIDTH] = taps[n] / roots.size
    span = size = roots.size * LINE
    while span > LINE:
        for node in range(size // span):
            _split(by, node * span, span // 4, powers, node)
        span //= 4
    for leaf in range(roots.size - 1, -1, -1):  # backwards, since the table spreads out in place
        h, at = load(by, leaf * LINE, leaf * LINE + WIDTH), 2 * leaf * LINE
        store(by, at, at + LINE, h * roots[leaf])
        store(by, at + WIDTH, at + WIDTH + LINE, h)


@jit.helper(forceinline=True)
def _split(work: FloatArray, first: int, quarter: int, powers: ComplexArray, node: int) -> None:
    w1, w2, w3 = powers[node, 0], powers[node, 1], powers[node, 2]
    for i in range(first, first + quarter, LINE):
        j, k, m = i + quarter, i + 2 * quarter, i + 3 * quarter
        a, b = load(work, i, i + WIDTH), load(work, j, j + WIDTH) * w1
        c, d = load(work, k, k + WIDTH) * w2, load(work, m, m + WIDTH) * w3
        store(work, i, i + WIDTH, (a + c) + (b + d))
        store(work, j, j + WIDTH, (a + c) - (b + d))
        store(work, k, k + WIDTH, (a - c) + times_j(b - d))
        store(work, m, m + WIDTH, (a - c) - times_j(b - d))


@jit.helper(forceinline=True)
def _merge(work: FloatArray, first: int, quarter: int, powers: ComplexArray, node: int) -> None:
    """Undo `_split`, but for a factor of four."""
    w1, w2, w3 = np.conj(powers[node, 0]), np.conj(powers[node, 1]), np.conj(powers[node, 2])
    for i in range(first, first + quarter, LINE):
        j, k, m = i + quarter, i + 2 * quarter, i + 3 * quarter
        a, b = load(work, i, i + WIDTH), load(work, j, j + WIDTH)
        c, d = load(work, k, k + WIDTH), load(work, m, m + WIDTH)
        store(work, i, i + WIDTH, (a + b) + (c + d))
        store(work, j, j + WIDTH, ((a - b) - times_j(c - d)) * w1)
        store(work, k, k + WIDTH, ((a + b) - (c + d)) * w2)
        store(work, m, m + WIDTH, ((a - b) + times_j(c - d)) * w3)


@jit.helper()
def multiply(work: FloatArray, by: FloatArray, powers: ComplexArray) -> None:
    """Convolve the block in ``work``, cyclically and in place, with the taps behind ``by``."""
    depth = int(np.log2(len(powers)) + 0.5) // 2
    for twig in range(len(powers)):  # a twig is a node whose four children are leaves
        first = twig * 4 * LINE
        for height in range(depth, 0, -1):
            if twig & (1 << 2 * height) - 1 == 0:
                _split(work, first, LINE << 2 * height, powers, twig >> 2 * height)
        _split(work, first, LINE, powers, twig)
        for leaf in range(first, first + 4 * LINE, LINE):
            i, at = np.uintp(leaf), 2 * leaf + WIDTH
            total = load(by, at, at + LINE) * complex(work[i], work[i + np.uintp(WIDTH)])
            for p in range(1, WIDTH):
                term = complex(work[i + np.uintp(p)], work[i + np.uintp(p + WIDTH)])
                total = total + load(by, at - p, at - p + LINE) * term
            store(work, leaf, leaf + WIDTH, total)
        _merge(work, first, LINE, powers, twig)
        for height in range(1, depth + 1):
            if (twig + 1) & (1 << 2 * height) - 1:
                break
            quarter = LINE << 2 * height
            _merge(work, first + 4 * LINE - 4 * quarter, quarter, powers, twig >> 2 * height)

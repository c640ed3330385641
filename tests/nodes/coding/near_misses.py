"""Calls the extension with sizes that fit or just miss, for the sanitizers to watch.

Usage: python near_misses.py FOLDER    which holds _native. It prints what each function did.
"""

import json
import sys
from collections import Counter
from functools import cache
from importlib import import_module
from random import Random

import numpy as np

POLYNOMIALS = {1: 0x3, 3: 0xB, 4: 0x13, 8: 0x11D, 12: 0x10EB, 16: 0x1002D}

random, outcomes = Random(1), Counter()


def near(size):
    return max(0, size + random.choice((0,) * 9 + (-1, 1, 64)))


def rows(count, width):
    """Each is an allocation of its own, so that one byte too far is seen."""
    shape = near(count), near(width)
    return np.frombuffer(random.randbytes(shape[0] * shape[1]), np.uint8).reshape(shape).copy()


def call(function, *arguments):
    try:
        result = function(*arguments)
    except ValueError:
        outcomes[f"{function.__name__} refused"] += 1
        return None
    outcomes[f"{function.__name__} done"] += 1
    return result


@cache
def arithmetic_of(native, kernel, bits):
    return native.Arithmetic(kernel, bits, POLYNOMIALS[bits])


def one_round(native):
    bits = random.choice(list(POLYNOMIALS))
    arithmetic = arithmetic_of(native, random.choice(native.kernels()), bits)
    lane, count, layers, symbols = 1 + (bits > 8), *(random.randint(1, n) for n in (5, 3, 6))
    elements, height = random.choice((1, 7, 31, 64, 130)), random.randint(1, layers)
    payload, rank = lane * elements, height * symbols
    body, packed = payload + lane * rank, -(-elements * bits // 8)
    call(arithmetic.multiply, rows(count, payload), rows(count, lane * rank), rows(rank, payload))
    factors = memoryview(rows(1, lane * count * rank).ravel())
    call(arithmetic.encode, rows(count, body), rows(rank, payload), near(rank), factors)
    call(arithmetic.pack, rows(count, packed), rows(count, payload))
    call(arithmetic.unpack, rows(count, payload), rows(count, packed))
    basis = arithmetic.basis(layers, symbols, payload)
    call(basis.map, near(height), near(symbols))
    call(basis.absorb, rows(rank + 3, body), near(height))
    call(basis.must_reduce, near(height))
    call(basis.mix, rows(count, body), near(height), factors)
    call(basis.solve, rows(rank, payload), near(0), near(height))
    stream = native.Coefficients(random.randbytes(32), lane, 2**64 - 1, random.random() < 0.5)
    for _ in range(3):
        call(stream.draw, random.choice((-1, 0, 1, 7, 17, 33, 40_000)))
    other = native.Coefficients(random.randbytes(32), 3 - lane, 2**64 - 1, False)
    for each in (stream, other):
        call(arithmetic.encode_random, rows(count, body), rows(rank, payload), near(rank), each)
    datagrams = rows(count, random.choice((15, 16, 17, 80)))
    call(native.seal, datagrams, bytes(near(3)), random.getrandbits(32))
    offset, size = random.choice((-1, 0, 0, 1, 20)), near(datagrams.shape[1])
    if run := call(native.read_run, datagrams.ravel(), offset, size, near(3)):
        del datagrams
        assert np.asarray(run[1]).copy().shape[0] == len(run[1])


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    extension = import_module("_native")
    for _ in range(1500):
        one_round(extension)
    print(json.dumps(outcomes))

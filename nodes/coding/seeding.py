"""Where numpy's PCG64 starts for a seed, by the rule that numpy keeps fixed for its SeedSequence.

The orchestrator makes random layers, and would otherwise load numpy for this alone, which takes
a sixth of its start-up.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice, permutations, product

_WORD = 1 << 32
_POOL = 4  # words
_STATES = 1 << 128
_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


def start_of(seed: Sequence[int]) -> tuple[int, int]:
    """The generator's state, and its increment."""
    scramble = _Scrambler(0x8B51F9DD, 0x58F38DED)
    words = [scramble(word) for word in islice(cycle(_pool(list(_words(seed)))), 8)]
    state, stream = (b << 96 | a << 64 | d << 32 | c for a, b, c, d in (words[:4], words[4:]))
    increment = (2 * stream + 1) % _STATES
    return ((state + increment) * _MULTIPLIER + increment) % _STATES, increment


def _words(seed: Sequence[int]) -> Iterator[int]:
    for number in map(int, seed):
        if number < 0:
            raise ValueError(f"a seed cannot be negative, as {number} is")
        yield from ((number >> shift) % _WORD for shift in range(0, number.bit_length() or 1, 32))


def _pool(words: list[int]) -> list[int]:
    """In which every bit depends on every word."""
    scramble = _Scrambler(0x43B0D7E5, 0x931E8875)
    pool = [scramble(word) for word in (words + [0] * _POOL)[:_POOL]]
    for source, target in permutations(range(_POOL), 2):
        pool[target] = _blend(pool[target], scramble(pool[source]))
    for word, target in product(words[_POOL:], range(_POOL)):
        pool[target] = _blend(pool[target], scramble(word))
    return pool


class _Scrambler:
    """A hash of one word, whose key moves on at each use."""

    def __init__(self, key: int, step: int) -> None:
        self._key, self._step = key, step

    def __call__(self, word: int) -> int:
        key, self._key = self._key, self._key * self._step % _WORD
        return _folded((word ^ key) * self._key)


def _blend(kept: int, added: int) -> int:
    return _folded(0xCA01F9DD * kept - 0x4973F715 * added)


def _folded(number: int) -> int:
    number %= _WORD
    return number ^ number >> 16

"""A set of generation numbers that stays small when they come nearly in order."""


class Runs:
    def __init__(self) -> None:
        self._end_of: dict[int, int] = {}
        self._start_of: dict[int, int] = {}

    def add(self, number: int) -> bool:
        """Whether it is new."""
        if number not in self._start_of and number in self:
            return False
        start = self._start_of.pop(number, number)
        end = self._end_of.pop(number + 1, number + 1)
        self._end_of[start], self._start_of[end] = end, start
        return True

    def __contains__(self, number: int) -> bool:
        return any(start <= number < end for start, end in self._end_of.items())

    def as_pairs(self) -> tuple[tuple[int, int], ...]:
        """Each run's first number and one past its last, in order."""
        return tuple(sorted(self._end_of.items()))

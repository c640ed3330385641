"""When a receiver got its bytes."""

_MOST_POINTS = 400


class Progress:
    def __init__(self, layers: int, keeps_arrivals: bool) -> None:
        self.arrivals: tuple[dict[int, float], ...] = tuple(
            {} for _ in range(layers * keeps_arrivals)
        )
        self._points: list[tuple[float, int]] = []  # seconds, and bytes so far
        self._latest = (0.0, 0)
        self._spacing = 0.001

    def add(self, layer: int, generation: int, size: int, now: float) -> None:
        if self.arrivals:
            self.arrivals[layer][generation] = now
        is_due = not self._points or self._latest[0] - self._points[-1][0] >= self._spacing
        if is_due and now > self._latest[0]:
            self._points.append(self._latest)
            if len(self._points) == _MOST_POINTS:
                del self._points[1::2]
                self._spacing = 2 * (now - self._points[0][0]) / _MOST_POINTS
        self._latest = (now, self._latest[1] + size)

    def curve(self) -> tuple[tuple[float, int], ...]:
        return tuple((round(at, 5), size) for at, size in (*self._points, self._latest) if size)

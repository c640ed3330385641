"""How fast the links can be while the real clock still gives the virtual clock's goodput."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import Any

from ..emulation.progress import Progress
from . import runs
from .result import RateTrial, RealTime, Spread

EXAMPLE, NODES = "random-25", 25
RATE = 20  # Mbit/s
TOLERANCE = 0.1
# Seven rates on each side, so that a bisection ends in three trials.
_SLOWER = (2, 3, 5, 7, 10, 12, 15)
_FASTER = (25, 30, 40, 50, 60, 80, 100)
_MOST_TRIALS = 4
_PAYLOAD = 1.5  # times --size at RATE, which makes the default last about 3 s


def measure(network: str, size: int, rounds: int, progress: Progress) -> RealTime:
    tried: list[int] = []

    def attempt(rate: int) -> RateTrial:
        progress("Real time", len(tried) / _MOST_TRIALS)
        tried.append(rate)
        layer_bytes = max(1, round(size * _PAYLOAD * rate / RATE))
        return _trial(network, rate, layer_bytes, rounds if rate == RATE else 1)

    return search(attempt)


def try_once(size: int, progress: Progress) -> RealTime:
    progress("Real time", 0.0)
    trial = _trial(EXAMPLE, RATE, max(1, round(size * _PAYLOAD)), 1)
    return RealTime(trials=(trial,), highest_rate_mbit_s=RATE if trial.keeps_up else None)


def search(attempt: Callable[[int], RateTrial]) -> RealTime:
    trials = [attempt(RATE)]
    rates: Sequence[int] = _FASTER if trials[0].keeps_up else _SLOWER
    while rates:
        middle = len(rates) // 2
        trials.append(attempt(rates[middle]))
        rates = rates[middle + 1 :] if trials[-1].keeps_up else rates[:middle]
    highest = max((trial.rate_mbit_s for trial in trials if trial.keeps_up), default=None)
    return RealTime(trials=tuple(trials), highest_rate_mbit_s=highest)


def _trial(network: str, rate: int, layer_bytes: int, rounds: int) -> RateTrial:
    words = (network, *runs.IMPAIRED, "--rate", f"{rate}Mbit", "--size", str(layer_bytes))
    results = [runs.run(*words).result for _ in range(rounds)]
    trusted = sum(bool(result["timing"]["trusted"]) for result in results)
    share = None
    if trusted == rounds or rate == RATE:  # otherwise the slow virtual run would decide nothing
        virtual = runs.run(*words, "--clock", "virtual").result
        share = Spread.of([_worst_share(result, virtual) for result in results])
    is_close = share is not None and abs(share.median - 1) <= TOLERANCE
    return RateTrial(
        rate_mbit_s=rate,
        layer_bytes=layer_bytes,
        runs=rounds,
        trusted_runs=trusted,
        transfer_seconds=Spread.of([result["seconds"]["transfer"] for result in results]),
        goodput_share=share,
        keeps_up=trusted == rounds and is_close,
        busy_cores=median(map(_busy_cores, results)),
    )


def _busy_cores(result: Mapping[str, Any]) -> float:
    seconds = sum(node["cpu_seconds"] for node in result["nodes"].values())
    return float(seconds / result["seconds"]["transfer"])


def _worst_share(real: Mapping[str, Any], virtual: Mapping[str, Any]) -> float:
    """Real over virtual goodput, at the receiver where the two differ most."""
    shares: list[float] = [
        real["receivers"][name]["goodput_mbit_s"] / receiver["goodput_mbit_s"]
        for name, receiver in virtual["receivers"].items()
    ]
    return max(shares, key=lambda share: abs(share - 1))

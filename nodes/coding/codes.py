"""The codes. Each is a way to choose the coefficients of the packets that a node makes.

A code is a plain value, which can be sent to any node. `start` gives it one node's field and seed,
and the result is asked for the coefficients of each burst.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # a plan names the codes, and should not wait for numpy
    from numpy.random import Generator

    from .coefficients import Coefficients

_LEAST_SHARE = 0.001


@dataclass(slots=True)
class Order:
    """An order for the next packets of one generation on one link."""

    index: int  # of the first, among all that the link has sent of it
    packets: int
    inputs: int  # symbols or held packets to combine
    is_source: bool  # the inputs are original symbols
    # The inputs that the first packets may each carry unmixed, as the link has yet to send them.
    # There are none on a link that carries less than all that its node holds, which must mix.
    fresh: range


Chooser = Callable[[Order], "Coefficients"]


@dataclass(frozen=True)
class Code:
    """The dense code, in which every coefficient is uniformly random. The others build on it."""

    def start(self, bits: int, seed: Sequence[int], dense: Coefficients) -> Chooser | None:
        """Return None if the stream `dense` serves every order as it is."""
        return None


@dataclass(frozen=True)
class Systematic(Code):
    """Each input goes once as it is, and all further packets are dense."""

    def start(self, bits: int, seed: Sequence[int], dense: Coefficients) -> Chooser:
        lane = -(-bits // 8)

        def choose(order: Order) -> Coefficients:
            if not order.fresh:
                return dense
            uncoded = _unit_rows(order.fresh, order.inputs * lane, lane)
            coded = dense.draw((order.packets - len(order.fresh)) * order.inputs)
            return Chosen(b"".join((uncoded, coded)))

        return choose


@dataclass(frozen=True)
class Sparse(Code):
    """Each coefficient is other than zero with the chance `share`, and so is at least one."""

    share: float

    def start(self, bits: int, seed: Sequence[int], dense: Coefficients) -> Chooser:
        rng = _generator(seed)

        def choose(order: Order) -> Coefficients:
            shape = order.packets, order.inputs
            is_used = rng.random(shape) < self.share
            for row in (is_used.sum(axis=1) == 0).nonzero()[0]:
                is_used[row, rng.integers(order.inputs)] = True
            return chosen(rng.integers(1, 1 << bits, shape) * is_used, bits)

        return choose


@dataclass(frozen=True, slots=True, kw_only=True)
class Packet:
    """All that a user's `coefficients(packet)` is told."""

    index: int  # its place among this generation's packets on this link, from 0
    inputs: int  # how many symbols or held packets there are to combine
    field_size: int
    is_source: bool
    rng: Generator

    def __str__(self) -> str:
        where = "the source" if self.is_source else "a relay"
        return f"packet {self.index} of {self.inputs} inputs at {where}"


@dataclass(frozen=True)
class ByFunction(Code):
    """A function is called for each packet, and gives one field element for each input."""

    function: Any

    def start(self, bits: int, seed: Sequence[int], dense: Coefficients) -> Chooser:
        rng = _generator(seed)

        def choose(order: Order) -> Coefficients:
            rows = []
            for index in range(order.index, order.index + order.packets):
                packet = Packet(
                    index=index,
                    inputs=order.inputs,
                    field_size=1 << bits,
                    is_source=order.is_source,
                    rng=rng,
                )
                rows.append(self.row_for(packet, bits))
            return chosen(rows, bits)

        return choose

    def row_for(self, packet: Packet, bits: int) -> list[int]:
        """Call the function, and refuse an answer that is no row of coefficients."""
        answer = self._call(packet)
        if fault := fault_of([answer], packet.inputs, bits):
            raise self._refusal(packet, f"{fault}, for {packet}")
        return list(answer)  # the function may fill the same list again

    def _call(self, packet: Packet) -> Any:
        return self.function(packet)

    def _refusal(self, packet: Packet, reason: str) -> ValueError:
        return ValueError(reason)


@dataclass(slots=True)
class Chosen:
    """Coefficients that have been chosen already, in the place of a stream of them."""

    elements: bytes

    def draw(self, count: int, /) -> bytes:
        return self.elements


def chosen(rows: Any, bits: int) -> Chosen:
    import numpy as np

    return Chosen(np.asarray(rows).astype(f"<u{-(-bits // 8)}").tobytes())


def fault_of(rows: Any, inputs: int, bits: int) -> str | None:
    """Say what is wrong with the coefficients of some packets, a row for each."""
    import numpy as np

    try:
        array = np.asarray(rows)
    except (ValueError, TypeError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != inputs:
        found = (
            f"{array.shape[1]}"
            if array.ndim == 2
            else f"{rows!r:.60}".removeprefix("[").removesuffix("]")
        )
        return f"a packet needs a sequence of {inputs} coefficients, not {found}"
    if array.size and (array.dtype.kind not in "biu" or array.min() < 0 or array.max() >> bits):
        return f"a coefficient is a whole number from 0 to {(1 << bits) - 1}"
    return None


def code_named(name: str) -> Code:
    """Read "dense", "systematic" or such as "sparse:20%". Raises ValueError."""
    kind, _, share = str(name).strip().lower().partition(":")
    if kind in ("dense", "systematic") and not share:
        return Code() if kind == "dense" else Systematic()
    if kind != "sparse":
        raise ValueError(f"{name!r} is unknown; choose dense, systematic or sparse:20%")
    try:
        fraction = float(share[:-1]) / 100 if share.endswith("%") else 0.0
    except ValueError:
        fraction = 0.0
    if not _LEAST_SHARE <= fraction <= 1:
        raise ValueError(
            f"sparse needs the share of coefficients that are not zero, from {_LEAST_SHARE:.1%} to "
            f"100%, as in sparse:20%, not {name!r}"
        )
    return Sparse(fraction)


def _unit_rows(columns: range, size: int, lane: int) -> bytearray:
    """Make a row of `size` bytes for each column, with a 1 there and zeros elsewhere."""
    rows = bytearray(len(columns) * size)
    rows[columns.start * lane :: size + lane] = b"\1" * len(columns)
    return rows


def _generator(seed: Sequence[int]) -> Generator:
    from numpy.random import default_rng

    return default_rng([*seed, 2])  # apart from the dense streams of the same seed

"""Layercast, through its public codec and nothing else."""

from functools import partial
from typing import Any

import numpy as np

from ....nodes import Decoder, Encoder, Recoder
from ....nodes.coding.interface import Rows
from ..result import DECODE, ENCODE, OURS, RECODE, RELAY
from ..workload import Contender, Task, Tasks, Workload

_LOSS = 0.05
_SLOW = ("numpy", "galois")


def on_kernel(kernel: str) -> Contender:
    return Contender(OURS, kernel, partial(_prepare, kernel), kernel in _SLOW)


def _prepare(kernel: str, work: Workload, packets: Rows) -> Tasks:
    count = work.layout.symbols
    options: dict[str, Any] = work.options | {"kernel": kernel}
    encoder = Encoder([work.data], seed=work.seed(), **options)
    recoder, decoder = Recoder(1, seed=work.seed(), **options), Decoder(1, **options)
    recoder.add(packets)

    def relay() -> Rows:
        recoder.reset()
        recoder.add(packets)
        return recoder.recode(count)

    def decode() -> Rows:
        decoder.reset()
        decoder.add(packets)
        return decoder.decode()

    return {
        ENCODE: Task(partial(encoder.encode, count), work.are_packets),
        RECODE: Task(partial(recoder.recode, count), work.are_packets),
        RELAY: Task(relay, work.are_packets),
        DECODE: Task(decode, lambda layers: np.array_equal(layers[0], work.data.ravel())),
    }


def with_loss(kernel: str, code: str) -> Contender:
    """One code across a link that loses 5% of the packets. The sender makes up for those."""
    prepare = partial(_prepare_lossy, kernel, code)
    return Contender(OURS, lossy_variant(kernel, code), prepare, kernel in _SLOW)


def lossy_variant(kernel: str, code: str) -> str:
    return f"{kernel}, {code} at {_LOSS:.0%} loss"


def _prepare_lossy(kernel: str, code: str, work: Workload, _: Rows) -> Tasks:
    options: dict[str, Any] = work.options | {"kernel": kernel}
    encoder = Encoder([work.data], seed=work.seed(), code=code, **options)
    decoder, random = Decoder(1, **options), np.random.default_rng(work.seed())
    symbols = work.layout.symbols
    lost = set(random.choice(symbols, round(_LOSS * symbols), replace=False))
    arrived = [each for place, each in enumerate(encoder.encode(symbols)) if place not in lost]
    decoder.add(np.stack(arrived))
    while not decoder.decodable:
        arrived.append(encoder.encode(1)[0])
        decoder.add(arrived[-1])
    packets, sent = np.stack(arrived), len(arrived) + len(lost)

    def encode() -> Rows:
        encoder.restart()
        return encoder.encode(sent)

    def decode() -> Rows:
        decoder.reset()
        decoder.add(packets)
        return decoder.decode()

    return {
        ENCODE: Task(encode, work.are_packets),
        DECODE: Task(decode, lambda layers: np.array_equal(layers[0], work.data.ravel())),
    }

"""ISA-L's encode at its best, whichever way it was built.

Two costs of the stock calls can be avoided. Calling through ctypes adds about 2 µs a generation, as
much as the work on a small one. And `ec_init_tables` takes 0.6 to 11 ns a coefficient, depending on
the version and the compiler. So ISA-L makes the table of each of the 256 elements beforehand, and
one function, compiled by numba, copies those that are drawn and multiplies as a C caller would.
"""

from collections.abc import Callable
from ctypes import CDLL, CFUNCTYPE, addressof, c_int, c_size_t, c_void_p, cast
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ....nodes.coding.interface import Rows
from ....nodes.coding.kernels import available
from ....nodes.coding.lanes import aligned_rows
from ..result import ENCODE
from ..workload import Contender, Elements, Task, Tasks, Workload, aligned_copy
from . import isal

TIGHT = "tight"
AVX2 = f"{TIGHT} AVX2"
_MULTIPLY = CFUNCTYPE(None, c_int, c_int, c_int, c_size_t, c_size_t, c_size_t)
_ELEMENTS = 256


def find() -> list[Contender]:
    return [
        _contender(f"{name} {TIGHT}", build.ec_init_tables, build.ec_encode_data)
        for name, build in _builds().items()
    ]


def find_avx2() -> list[Contender]:
    """What ISA-L runs on a processor that has AVX2, but neither GFNI nor AVX-512."""
    if "avx2" not in available():
        return []
    return [
        _contender(f"{name} {AVX2}", _shuffle_tables(build), build.ec_encode_data_avx2)
        for name, build in _builds().items()
        if hasattr(build, "ec_encode_data_avx2")
    ]


def _builds() -> dict[str, CDLL]:
    return (isal.bundled() | isal.system()) if find_spec("numba") else {}


def _shuffle_tables(build: CDLL) -> Any:
    """From 2.31 on, `ec_init_tables` makes GFNI's matrices where it can."""
    return getattr(build, "ec_init_tables_base", build.ec_init_tables)


def _contender(variant: str, expand: Any, multiply: Any) -> Contender:
    elements = np.arange(_ELEMENTS, dtype=np.uint8)
    words = np.zeros(_ELEMENTS * isal.TABLE_SIZE // 8, np.uint64)
    expand(_ELEMENTS, 1, elements.ctypes.data_as(c_void_p), words.ctypes.data_as(c_void_p))
    if not words[_ELEMENTS:].any():  # 2.31 packs GFNI's matrices, a word each
        words = words[:_ELEMENTS]
    # As one record, a table is copied by one or two instructions.
    known = words.view([("table", np.uint64, (len(words) // _ELEMENTS,))])
    address = cast(multiply, c_void_p).value
    assert address
    return Contender(isal.LIBRARY, variant, partial(_prepare, address, known))


@cache
def _compiled(address: int) -> Callable[..., None]:
    """The function is a constant here: as an argument, it would cost microseconds a call."""
    multiply = _MULTIPLY(address)

    def encode(
        factors: Any, known: Elements, tables: Elements, size: int, count: int, rows: int, out: int
    ) -> None:
        for index in range(len(factors)):
            tables[index] = known[factors[index]]
        multiply(size, count, count, tables.ctypes.data, rows, out)

    compiled: Callable[..., None] = import_module("numba").njit(encode)
    return compiled


def _prepare(address: int, known: Elements, work: Workload, packets: Rows) -> Tasks:
    if work.field.bits != 8:
        return {}
    count, size, stream = work.layout.symbols, work.layout.symbol_size, work.coefficients()
    out = aligned_copy(np.zeros_like(work.data))
    pointers = isal.row_pointers(aligned_copy(work.data)), isal.row_pointers(out)
    tables = aligned_rows(1, count * count * isal.TABLE_SIZE)[0].view(known.dtype)
    arguments = (known, tables, size, count, *map(addressof, pointers))
    function: Any = _compiled(address)
    # Working out the arguments' types takes longer than a small generation, so do it once.
    typeof = import_module("numba").typeof
    call = function.compile(tuple(map(typeof, (stream.draw(1), *arguments))))

    def encode(alive: object = pointers) -> bytes:  # the default keeps the rows from being freed
        factors = stream.draw(count * count)
        call(factors, *arguments)
        return factors

    def is_coded(factors: bytes) -> bool:
        return work.is_coded(np.frombuffer(factors, np.uint8).reshape(count, count), out)

    return {ENCODE: Task(encode, is_coded)}

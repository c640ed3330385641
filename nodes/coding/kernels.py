"""Which kernels this machine runs, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from . import extension
from .field import Field
from .interface import Arithmetic
from .numpy_kernel import NumpyArithmetic


@dataclass(frozen=True)
class Kernel:
    """One implementation of the arithmetic of one field."""

    name: str
    field: Field
    arithmetic: Arithmetic


def _galois(field: Field) -> Arithmetic:
    from .galois_kernel import GaloisArithmetic

    return GaloisArithmetic(field)


_PYTHON_KERNELS: dict[str, Callable[[Field], Arithmetic]] = {
    "numpy": NumpyArithmetic,
    "galois": _galois,
}


def available() -> tuple[str, ...]:
    """The names of the usable kernels, fastest first."""
    compiled = extension.native.kernels() if extension.BUILT else ()
    return (*compiled, *_PYTHON_KERNELS)


def select(field: Field, name: str | None = None) -> Kernel:
    """The kernel of that name, or the fastest."""
    usable = available()
    if name is not None and name not in usable:
        raise ValueError(f"no kernel {name!r} runs here; choose from {', '.join(usable)}")
    return _build(field, name or usable[0])


@cache
def _build(field: Field, name: str) -> Kernel:
    if name in _PYTHON_KERNELS:
        return Kernel(name, field, _PYTHON_KERNELS[name](field))
    return Kernel(name, field, extension.native.Arithmetic(name, field.bits, field.polynomial))

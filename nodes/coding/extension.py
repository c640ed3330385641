"""The C extension, or None where it could not be built."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["BUILT", "native"]

if TYPE_CHECKING:
    from . import _native as native

    BUILT: bool
else:
    try:
        native = import_module("._native", __package__)
    except ImportError:
        native = None
    BUILT = native is not None

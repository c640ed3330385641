"""The peers. Each entry looks for one, and finds nothing if it is not installed."""

from collections.abc import Callable

from . import galois_arrays, gf_complete, isal
from .contender import Contender

PEERS: dict[str, Callable[[], list[Contender]]] = {
    "ISA-L from pyeclib": isal.find_bundled,
    "ISA-L of the system": isal.find_system,
    "gf-complete": gf_complete.find,
    "galois": galois_arrays.find,
}

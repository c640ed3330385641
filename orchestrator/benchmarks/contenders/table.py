"""The peers. Each entry looks for one, and finds nothing if it is not installed."""

from collections.abc import Callable

from . import galois_arrays, gf_complete, isal, isal_tight
from .contender import Contender

PEERS: dict[str, Callable[[], list[Contender]]] = {
    "ISA-L from pyeclib": isal.find_bundled,
    "ISA-L of the system": isal.find_system,
    "ISA-L, tight": isal_tight.find,
    "ISA-L, tight on AVX2": isal_tight.find_avx2,
    "gf-complete": gf_complete.find,
    "galois": galois_arrays.find,
}

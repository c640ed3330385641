"""All that runs inside one node. The codec is the public part."""

import sys
from typing import TYPE_CHECKING

from .compiled import Finder

if TYPE_CHECKING:
    from .coding.codec import Decoder, Encoder, Recoder

__all__ = ["Decoder", "Encoder", "Recoder"]

sys.meta_path.insert(0, Finder())


def __getattr__(name: str) -> object:
    # The codec needs numpy, which commands that only plan should not wait for.
    if name in __all__:
        from .coding import codec

        return getattr(codec, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""All that runs inside one node. The codec is the public part."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .coding.codec import Decoder, Encoder, Recoder

__all__ = ["Decoder", "Encoder", "Recoder"]


def __getattr__(name: str) -> object:
    # The codec needs numpy, which commands that only plan should not wait for.
    if name in __all__:
        from .coding import codec

        return getattr(codec, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

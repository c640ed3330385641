"""Loads a function of the user's, from a file or from the caller, as a value for the nodes."""

import os
import sys
import tokenize
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ....nodes.user_code import UserCode, UserCodeError
from ...errors import InputError
from .function_text import text_of

_LONGEST_FILE = 1 << 20


def read_file(file: Path, flag: str) -> UserCode:
    try:
        if not file.is_file() or file.stat().st_size > _LONGEST_FILE:
            file.stat()  # which says so if it is missing
            raise InputError(f"{flag} {file}: that is not a Python file of at most 1 MiB")
        with tokenize.open(file) as stream:
            return UserCode(str(file), stream.read(), folder=str(file.absolute().parent))
    except OSError as error:
        raise InputError(f"{flag} {file}: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{flag} {file}: it is not UTF-8 text") from None


def pack_function(function: Callable[[Any], Any], flag: str) -> UserCode:
    inner = getattr(function, "func", function)
    name = getattr(inner, "__name__", type(function).__name__)
    file = inner.__code__.co_filename if hasattr(inner, "__code__") else name
    return UserCode(
        file,
        text_of(function),
        pickled=_by_value(function, getattr(inner, "__module__", ""), f"{flag}: {name}"),
        folder=os.path.dirname(file) if os.path.isfile(file) else "",  # noqa: PTH113, PTH120
    )


def _by_value(function: object, module_name: str, name: str) -> bytes:
    """The nodes cannot import the caller's modules, so the function takes its code with it."""
    import cloudpickle

    module = sys.modules.get(module_name)
    is_added = module and module_name not in cloudpickle.list_registry_pickle_by_value()
    if module and is_added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to the nodes: {error}") from None
    finally:
        if module and is_added:
            cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def as_bad_input() -> Iterator[None]:
    try:
        yield
    except UserCodeError as error:
        raise InputError(str(error)) from error.__cause__

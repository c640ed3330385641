"""Loads the network that the options describe."""

from collections.abc import Mapping
from typing import Any, cast

from ...topologies import Topology, loading
from ...topologies.formats.draft import Draft
from ...topologies.loading import Loadable, ReadOptions
from ..errors import InputError


def reading_options(options: Mapping[str, Any]) -> ReadOptions:
    """Of any options, those that say how to read a network."""
    keys = ReadOptions.__optional_keys__
    return cast("ReadOptions", {key: value for key, value in options.items() if key in keys})


def read_network(given: Loadable, options: Mapping[str, Any]) -> Draft:
    if options.get("receiver") and options.get("receivers") is not None:
        raise InputError("--receiver names receivers and --receivers counts them; use only one")
    return loading.read(given, reading_options(options))


def with_roles(draft: Draft, options: Mapping[str, Any]) -> Topology:
    receivers = options.get("receiver") or options.get("receivers")
    source, layers = options.get("source"), options.get("layers")
    return loading.build(draft, source, receivers, layers, _layers_sent(options))


def load_network(given: "Loadable | Topology", options: Mapping[str, Any]) -> Topology:
    if not isinstance(given, Topology):
        return loading.with_warnings(with_roles(read_network(given, options), options))
    receivers = options.get("receiver") or options.get("receivers")
    roles = options.get("source"), receivers, options.get("layers")
    return loading.reshaped(given, reading_options(options), *roles)


def _layers_sent(options: Mapping[str, Any]) -> int | None:
    """A network that gives no number of layers has as many as the payload."""
    sent = options.get("layer_files") or options.get("stream")
    if not sent:
        return None
    return len(sent) if isinstance(sent, list | tuple) else 1

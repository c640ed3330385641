"""One printable name for each node, and the way back from a label or an id."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from unicodedata import category, normalize

from ...errors import TopologyError, quote, some
from ...formats.graph import Attributes
from ...model.nodes import MAX_NAME_LENGTH

Identities = Mapping[str, tuple[str, str]]  # name: (label, id)

_ENOUGH = 100 * MAX_NAME_LENGTH  # of a name that will be cut short in any case
_ROOM = MAX_NAME_LENGTH - 10  # the rest is for a number that tells two names apart
_NUMBER = re.compile(r"(^-\d+|\d+)")


def name_nodes(nodes: Mapping[str, Attributes]) -> tuple[Identities, list[str]]:
    """Each node's name, in order, and the names that are not what the file wrote."""
    labels = {node: _label(attributes) for node, attributes in nodes.items()}
    uses = Counter(_printable(label or node) for node, label in labels.items())
    identities: dict[str, tuple[str, str]] = {}
    renamed = []
    for number, (node, label) in enumerate(labels.items(), 1):
        name = _printable(label or node)
        if label and uses[name] > 1:
            name = _printable(f"{name}#{node}")
        while name in identities or not name.strip() or len(name) > MAX_NAME_LENGTH:
            name = f"{name[:_ROOM]}#{number}"
        identities[name] = (label, node)
        if name != (label or node):
            renamed.append(name)
    return identities, renamed


def _label(attributes: Attributes) -> str:
    labels = (attributes.get(key) for key in ("label", "name"))
    texts = (str(label).strip() for label in labels if isinstance(label, str | Real))
    return next(filter(None, texts), "")


def _printable(text: str) -> str:
    if text.isprintable():
        return text
    return " ".join("".join(c if c.isprintable() else " " for c in text[:_ENOUGH]).split())


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in case, spacing, punctuation or accents."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        # Numbers stay apart, as 10.1.11 and 10.11.1 are not alike.
        parts = _NUMBER.split(normalize("NFKD", name).casefold())
        parts[::2] = (part if part.isalpha() else _letters(part) for part in parts[::2])
        if any(parts):
            groups.setdefault(tuple(parts), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _letters(text: str) -> str:
    # Only Latin, Greek and Cyrillic accents go. In other scripts, a mark makes another letter.
    kept = (c for c in text if category(c)[0] not in "PZ" and not "\u0300" <= c <= "\u036f")
    return "".join(c for c in kept if c not in "`^|~")


class NodeFinder:
    """Finds a node by name, label, id or `label#id`."""

    def __init__(self, identities: Identities) -> None:
        self._identities = identities
        self._named: dict[str, list[str]] = {}
        for name, (label, node) in identities.items():
            for spelling in {name, label, node, f"{label}#{node}"}:
                self._named.setdefault(spelling, []).append(name)

    def find(self, text: str, role: str) -> str:
        """The node's name. Text that names none is returned, for the model to refuse."""
        found = self._named.get(text, [text])
        if len(found) > 1:
            choices = some(["#".join(map(_printable, self._identities[name])) for name in found])
            raise TopologyError(f"{role} {quote(text)} could be any of {choices}; name one")
        return found[0]

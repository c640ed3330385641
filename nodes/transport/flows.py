"""Puts together the kind of flow that a run's settings call for.

Each departure from the usual flow is a subclass that overrides only its own steps, so any of them
can be combined. They stay plain Python, as compiled classes cannot be combined so.
"""

from functools import cache

from ..config import RunConfig
from ..duty import Duty
from .flow import Flow
from .forwarding import ForwardingFlow
from .one_shot import OneShotFlow
from .prompt import PromptFlow
from .sender import Sender


def flow_type(run: RunConfig, duty: Duty) -> type[Flow]:
    wanted = {
        PromptFlow: run.is_prompt,
        ForwardingFlow: run.forwards and bool(duty.inflows and duty.outflows),
        OneShotFlow: not run.delivery.is_repaired,
    }
    return _combined(tuple(kind for kind, is_wanted in wanted.items() if is_wanted))


@cache
def _combined(kinds: tuple[type[Flow], ...]) -> type[Flow]:
    if not kinds:
        return Flow
    senders = (kind.sender_type for kind in kinds if kind.sender_type is not Sender)
    return type("Flow", kinds, {"sender_type": type("Sender", (*senders, Sender), {})})

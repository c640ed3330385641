"""A duty, worked out for the generations of one layout."""

from collections.abc import Callable, Mapping, Sequence

from ..coding.interface import Rows
from ..coding.layout import Layout
from ..config import RunConfig
from ..duty import Duty
from ..link.port import Port
from .bursts import BurstBuffer
from .feed import Feed
from .jobs import Portion
from .receiver import Receiver


class Shape:
    """Its portions and feeds are by link out. `key_of` gives a link's flow key."""

    def __init__(
        self,
        duty: Duty,
        layout: Layout,
        run: RunConfig,
        ports: Mapping[int, Port],
        receivers: Sequence[Receiver],
        key_of: Callable[[int, Layout], bytes],
        memory: Rows,
    ) -> None:
        self.duty = duty = duty.scaled(layout.symbols, run.layout.symbols)
        self.portions: dict[int, Portion] = {}
        self.feeds: dict[int, Feed] = {}
        for out in duty.outflows:
            port, size = ports[out.link], run.datagram_size(out.height, layout)
            buffer = BurstBuffer(key_of(out.link, layout), size, port.guard, memory)
            portion = self.portions[out.link] = Portion(out.packets, buffer, port, run)
            if run.recodes_early and receivers:
                self.feeds[out.link] = Feed(duty, out, receivers, layout, portion.step)

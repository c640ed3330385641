"""Everything that is fixed before a run's nodes start."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate

from ...nodes.coding.codes import Code, code_named
from ...nodes.coding.layout import MAX_SYMBOLS, Layout, polynomial
from ...nodes.config import RunConfig
from ...nodes.delivery import ENDLESS, Delivery, Live, Stream
from ...nodes.drivers.system import usable_cores
from ...topologies import Topology
from ...topologies.model.rates import USABLE, unit_rate
from ..errors import InputError
from ..options.declared import DEFAULT_SYMBOLS
from ..options.settings import Settings
from ..payloads.rates import check_generations, is_prompt, on_overhead
from ..planning.plan import CUT_OFF, Plan, PlannedPhase, PlannedReceiver, describe, kept_phases
from ..planning.schemes.problem import Duties, Problem, Scheme
from ..planning.schemes.pushback import pushback_config
from ..planning.schemes.table import SCHEMES
from ..planning.solve import Solved, solve
from ..planning.timescales import LARGEST_WINDOW, grain, impairments_of, lead, longest_path
from ..results.byte_ranges import Ranges
from ..verification.owed import Stretch, owed_bytes, stretches, unchecked_phases
from ..verification.settling import Allowance, allowances, news_at_the_start
from .coding import check_forwarding, idle_options
from .limits import check_lanes

_USUAL_WINDOW = 64
_CROWDED = 50  # nodes on one machine
_CROWDED_CORE = 10  # nodes for each core
_WINDOWS_OF_A_LONG_FILE = 8
_NODE_MEMORY = 40 << 20
_MACHINE_MEMORY = 3 << 30
# A generation stays open for its own round trip, and one for each round of repair.
_ROUND_TRIPS_IN_A_WINDOW = 4
_ROOM_FOR_CHANGES = 4  # times the window, as nobody knows how slow the links will become
_GRAINS_IN_A_ROUND_TRIP = 4  # spent in the link's queue, and by resting nodes
_DUPLEX_KEEPS_ROUTES = (
    "under --duplex the routes are found beforehand, so they do not follow a change of rate; "
    "a link that falls short drops its top layers"
)


@dataclass(frozen=True)
class Scenario:
    topology: Topology  # as the user gave it
    solved: Solved
    scheme: Scheme
    settings: Settings
    plan: Plan  # it has phases only if the nodes follow the events
    phases: Sequence[PlannedPhase]  # that the run is scored against, whether or not they do
    duties: Duties  # empty when the nodes negotiate their own
    config: RunConfig
    due: Mapping[str, Sequence[Stretch]]  # by receiver
    allowances: Sequence[Allowance]  # by phase
    is_cramped: bool  # memory keeps the window smaller than the longest path calls for

    @property
    def inner(self) -> Topology:
        """The network that the cores run. It differs under `--duplex` or with layer rates."""
        return self.solved.inner.topology

    @cached_property
    def receivers(self) -> Mapping[str, PlannedReceiver]:
        """Every node that is ever a receiver, and what it should end with."""
        if not self.phases:
            return self.plan.receivers
        ever = (name for phase in self.phases for name in phase.receivers)
        return {name: self.phases[-1].receivers.get(name, CUT_OFF) for name in ever}

    @property
    def has_budgets(self) -> bool:
        return _has_budgets(self.solved.problem)

    @property
    def quiet_from(self) -> float:
        """When the last event is known everywhere. Live input does not wait for events."""
        if self.config.delivery.generations == ENDLESS:
            return 0.0
        return max((each.at + each.news for each in self.allowances), default=0.0)

    def bytes_to_write(self, lengths: Sequence[int]) -> int:
        """At most, at all the receivers together."""
        if self.plan.phases:
            return len(self.receivers) * sum(lengths)
        return sum(sum(lengths[: each.planned]) for each in self.receivers.values())

    def planned_bytes(self, receiver: str, lengths: Sequence[int]) -> tuple[Ranges, ...]:
        """Those that it is due, whether or not a deadline excuses them."""
        everything = Delivery(self.config.delivery.generations)
        return owed_bytes(self.due[receiver], everything, lengths, self.strides)

    def owed(self, receiver: str, lengths: Sequence[int]) -> tuple[Ranges, ...]:
        return owed_bytes(self.due[receiver], self.config.delivery, lengths, self.strides)

    @property
    def strides(self) -> tuple[int, ...]:
        """The bytes of each layer in a generation."""
        return self.config.strides


def prepare(
    topology: Topology,
    scheme: Scheme,
    settings: Settings,
    lengths: Sequence[int],
    machines: int = 1,
    code: Code | None = None,
) -> Scenario:
    """`lengths` are the layers', in bytes."""
    settings = replace(settings, scheme=scheme.name)
    problem = Problem(
        as_followed(topology, scheme, settings.no_adapt),
        settings.seed,
        schedule=settings.schedule,
        time_limit=settings.time_limit,
        tie_break=settings.tie_break,
    )
    solved = solve(scheme, problem)
    plan, inner = describe(scheme, solved, bool(topology.events)), solved.inner
    if topology.duplex:
        check_lanes(inner.topology)
    duties: Duties = {}
    if scheme.duties:
        symbols, duties = _fitting_duties(
            partial(scheme.duties, inner, solved.assignment), settings
        )
        if symbols != settings.symbols:
            note = f"{_misfit(settings)}, so they hold {symbols} symbols"
            plan = replace(plan, notes=(*plan.notes, note))
            size = -(-settings.stride // symbols) if settings.interval else settings.symbol_size
            settings = replace(settings, symbols=symbols, symbol_size=size)
    plan = replace(plan, notes=(*plan.notes, *idle_options(scheme, settings)))
    settings = replace(
        settings,
        redundancy=settings.redundancy
        or ("auto" if settings.duration or settings.stream_wait else "0%"),
    )
    config, is_cramped = _run_config(topology, solved, scheme, settings, tuple(lengths), machines)
    if not scheme.layout.names_symbols:
        code = code or code_named(settings.code)
        config = replace(config, code=code, forwards=settings.relay == "forward")
    if settings.stream_wait:
        at_once = is_prompt(topology, settings) and not scheme.layout.names_symbols
        short = config.layout.shorter(_fewest_symbols(duties, settings), at_once)
        config = replace(config, short_layouts=short, is_prompt=at_once)
    if topology.layer_rates and scheme.criterion and not settings.no_adapt:
        if topology.duplex:
            plan = replace(plan, notes=(*plan.notes, _DUPLEX_KEEPS_ROUTES))
        else:
            config = _adapting(config, topology)
    allowed: Sequence[Allowance] = ()
    if plan.phases:
        config = replace(config, news_seconds=0.0)  # which already sets how links are watched
        config = replace(config, news_seconds=news_at_the_start(inner.topology, config))
        allowed = allowances(inner.topology, plan.phases, config)
    check_generations(plan, settings, config)
    if config.forwards:
        check_forwarding(solved, duties, config)
    notes = (
        *unchecked_phases(plan, allowed, config.delivery),
        *_slow_generations(topology, settings),
        *on_overhead(topology, settings, config),
    )
    plan = replace(plan, notes=(*plan.notes, *notes))
    due = stretches(plan, allowed, config.delivery)
    phases = plan.phases
    if topology.events and not phases:
        phases = tuple(kept_phases(plan, topology))
    return Scenario(
        topology, solved, scheme, settings, plan, phases, duties, config, due, allowed, is_cramped
    )


def as_followed(topology: Topology, scheme: Scheme, no_adapt: bool) -> Topology:
    """Return the network with only the events that the nodes will follow, or refuse them."""
    if not topology.events or (scheme.criterion and not no_adapt):
        return topology
    has_newcomers = any(event.action in ("join", "leave") for event in topology.events)
    if topology.layer_rates and not has_newcomers:
        breaks = (e for e in topology.events if e.action in ("fail", "kill") or e.capacity == 0)
        if scheme.criterion and (first := next(breaks, None)) and first.at < lead(topology):
            raise InputError(
                f"--no-adapt keeps the first agreement, which the event at {first.at:g} s may "
                f"prevent; move it to after {lead(topology):g} s, or leave out the option"
            )
        return replace(topology, events=())
    if scheme.criterion:
        raise InputError(
            f"--no-adapt keeps the first agreement, so no receiver of {topology.name} can join or "
            "leave; take out those events, or leave out the option"
        )
    adaptive = ", ".join(name for name, each in SCHEMES.items() if each.criterion)
    obstacle = "; use"
    if topology.layer_rates:
        obstacle = " in which a receiver joins or leaves; take those out, or use"
    raise InputError(
        f"--scheme {scheme.name} is decided before the run, so it cannot follow the "
        f"events of {topology.name}{obstacle} {adaptive} or a request rule"
    )


def _adapting(config: RunConfig, topology: Topology) -> RunConfig:
    assert config.pushback
    return replace(
        config,
        pushback=replace(config.pushback, surveys_paths=True),
        news_seconds=0.0,
        room_for_a_unit=unit_rate(topology.layer_rates, topology.layer_units) / USABLE,
    )


def _slow_generations(topology: Topology, settings: Settings) -> Iterator[str]:
    """Video and live input size their own generations to suit a deadline."""
    rates = [rate for link in topology.links if (rate := link.conditions.mean_rate)]
    if (
        topology.layer_rates
        or not (settings.deadline and rates)
        or settings.codec
        or settings.stream_wait
    ):
        return
    if (seconds := 8 * settings.stride / min(rates)) > settings.deadline / 2:
        yield (
            f"one generation takes {1000 * seconds:,.0f} ms of the slowest link, which is over "
            "half of --deadline; fewer --symbols make it shorter"
        )


def _fitting_duties(
    duties_for: Callable[[int], Duties | None], settings: Settings
) -> tuple[int, Duties]:
    """The duties, and the symbols in a generation for which they are whole packets."""
    asked = settings.symbols
    # Smaller generations first, as their packets are sure to fit the datagram.
    # Layers with rates keep their generation, and cut it into more symbols.
    fewer = [asked] if settings.interval else range(asked, 0, -1)
    for symbols in (*fewer, *range(asked + 1, MAX_SYMBOLS + 1)):
        if (duties := duties_for(symbols)) is None:
            continue
        if settings.interval:
            return symbols, duties
        is_fixed = asked != DEFAULT_SYMBOLS or settings.codec
        if symbols > asked or (symbols < asked and is_fixed):
            raise InputError(f"--symbols: {_misfit(settings)}; use --symbols {symbols}")
        return symbols, duties
    raise InputError(f"--scheme {settings.scheme}: no generation size fits its fractional rates")


def _fewest_symbols(duties: Duties, settings: Settings) -> int:
    """In a generation for which the duties are still whole packets."""
    every = [duty for own in duties.values() for duty in own]
    packets = (flow.packets for duty in every for flow in duty.outflows)
    return settings.symbols // math.gcd(settings.symbols, *packets)


def _misfit(settings: Settings) -> str:
    return f"{settings.scheme}'s fractional rates do not fit generations of {settings.symbols}"


def _run_config(
    topology: Topology,
    solved: Solved,
    scheme: Scheme,
    settings: Settings,
    lengths: tuple[int, ...],
    machines: int,
) -> tuple[RunConfig, bool]:
    """And whether memory keeps the window smaller than its paths call for."""
    problem = solved.inner
    changes, layering = bool(problem.topology.events), problem.layering
    crowd = -(-len(topology.nodes) // machines)
    strides = settings.strides(layering.units)
    ends = tuple(-(-length // stride) for length, stride in zip(lengths, strides, strict=True))
    if settings.stream_wait:
        ends = (ENDLESS,) * layering.layers
    delivery = _delivery(topology, settings, max(ends))
    delivery = replace(delivery, is_repaired=settings.repair == "feedback")
    gathers = delivery.is_repaired and settings.relay == "recode"
    longest = max(length // units for length, units in zip(lengths, layering.units, strict=True))
    coarseness = grain(problem.topology, 0 if delivery.is_timed else longest)
    flows = len(set(accumulate(ends, max)))
    wanted = _wanted_window(problem, settings.layout, delivery, coarseness)
    window = max(2, int(min(wanted, _affordable_window(problem, settings.layout, crowd, flows))))
    cores = usable_cores() if machines == 1 and settings.clock != "virtual" else None
    pushback = None
    if scheme.criterion:
        pushback = replace(
            pushback_config(problem, scheme.criterion, scheme.complains),
            surveys_paths=changes or _has_budgets(problem),
        )
    config = RunConfig(
        run_id=_run_id(settings) | 1 << 31,  # always five bytes on the wire
        seed=settings.seed,
        crowd=crowd,
        delivery=delivery,
        layering=layering,
        ends=ends,
        strides=strides,
        layout=scheme.layout(settings.field, settings.symbols, settings.symbol_size),
        polynomial=polynomial(settings.field),
        kernel=settings.kernel,
        window=window,
        block=_block(problem, delivery, window, crowd, cores) if gathers else 1,
        max_datagram=settings.max_datagram,
        recodes_early=_recodes_early(problem.topology, delivery, window),
        redundancy=0.0 if scheme.layout.names_symbols else _share(settings.redundancy),
        grain=coarseness,
        pushback=pushback,
        key=os.urandom(32) if settings.authenticated else None,
    )
    return config, window < int(min(wanted, delivery.generations))


def _recodes_early(topology: Topology, delivery: Delivery, window: int) -> bool:
    """A burst on a link with no rate comes all at once, so a long file gains nothing there."""
    links = [link.conditions for link in topology.links]
    if delivery.is_timed or any(link.mean_rate or link.way_back.mean_rate for link in links):
        return True
    return delivery.generations <= window and any(link.delay or link.jitter for link in links)


def _share(redundancy: str | None) -> float | None:
    return None if redundancy in (None, "auto") else float(str(redundancy)[:-1]) / 100


def _run_id(settings: Settings) -> int:
    """Runs that share sockets must differ in it. A virtual one must be the same every time."""
    return settings.seed % 2**32 if settings.clock == "virtual" else int.from_bytes(os.urandom(4))


def _has_budgets(problem: Problem) -> bool:
    return any(each.delay_budget is not None for each in problem.topology.constraints.values())


def _delivery(topology: Topology, settings: Settings, generations: int) -> Delivery:
    if settings.stream_wait:
        return Live(ENDLESS, settings.stream_wait, deadline=settings.deadline)
    if not settings.duration:
        return Delivery(generations)
    # The first generation waits for the nodes to agree, or its backlog would colour all latency.
    # But with events, the last must leave at the end of its time, so after all of them.
    first = lead(topology)
    if topology.events and not settings.deadline:
        first = settings.duration / (generations or 1)
    return Stream(generations, settings.duration, first, deadline=settings.deadline)


def _block(problem: Problem, delivery: Delivery, window: int, crowd: int, cores: int | None) -> int:
    """Each hop of a deep network would split its batches further, and each batch is a wake-up.

    A node that waits for a block leaves its core idle, unless there are others to take it. The
    `cores` are None where they are not known, or must make no difference to the result.
    """
    links = map(impairments_of, problem.topology.links)
    if delivery.is_timed or any(link.rate or link.round_trip for link in links):
        return 1
    if crowd >= _CROWDED:
        return max(1, window // 4)
    is_long = delivery.generations >= _WINDOWS_OF_A_LONG_FILE * window
    return window // 2 if is_long and cores and crowd >= _CROWDED_CORE * cores else 1


def _wanted_window(
    problem: Problem, layout: Layout, delivery: Delivery, coarseness: float
) -> float:
    """Enough generations to fill the longest path, and for all that have yet to expire."""
    topology, waits = problem.topology, _GRAINS_IN_A_ROUND_TRIP * coarseness
    wanted: float = _USUAL_WINDOW
    if round_trip := longest_path(topology, lambda link: link.round_trip + waits * bool(link.rate)):
        used = [link for number, link in problem.links.items() if number not in problem.inside]
        rate = max((link.conditions.mean_rate or math.inf for link in used), default=0.0)
        pace = delivery.pace(0.0) if problem.rated else 0.0
        wanted += _ROUND_TRIPS_IN_A_WINDOW * round_trip * (pace or rate / (8 * layout.stride))
    if delivery.deadline:
        wanted += delivery.deadline / delivery.interval if delivery.interval else math.inf
    return _ROOM_FOR_CHANGES * wanted if topology.events else wanted


def _affordable_window(problem: Problem, layout: Layout, crowd: int, flows: int) -> int:
    """A node keeps the packets of each generation, and may keep them decoded too."""
    units = problem.layering.total
    held = 2 * flows * units * layout.symbols * layout.body_size(units)
    return min(min(_NODE_MEMORY, _MACHINE_MEMORY // crowd) // held, LARGEST_WINDOW)

"""Gives the nodes their layers as files, and judges what the receivers wrote.

Live input has a judge of its own, with the same methods.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ...nodes.endpoints.tally import Final
from ..payloads.layers import Payload
from ..results.byte_ranges import Ranges, without
from ..results.folder import layer_files
from ..results.quality import BY_ITS_DEADLINE
from ..verification.files import Verification, false_arrivals, verify
from ..verification.quality import QualityMeter, quality_of_files
from .observed import Files, Observed
from .progress import Progress
from .scenario import Scenario

if TYPE_CHECKING:
    from ..results.run import RunResult


class Verdict(NamedTuple):
    """With the scenario and the payload as they turned out, which only live input changes."""

    checks: Mapping[str, Verification]
    scenario: Scenario
    payload: Payload
    may_end_unagreed: bool = False  # so that a node which is still negotiating is not at fault


class Judge(Protocol):
    def files(self, folders: Mapping[str, Path], scratch: Path) -> Files:
        """`folders` are the receivers'."""

    def verify(self, finals: Mapping[str, Final], files: Files, progress: Progress) -> Verdict: ...

    def completed(self, result: RunResult, observed: Observed) -> RunResult: ...


class FileJudge:
    def __init__(self, scenario: Scenario, payload: Payload) -> None:
        self._scenario, self._payload = scenario, payload

    def files(self, folders: Mapping[str, Path], scratch: Path) -> Files:
        topology, payload = self._scenario.topology, self._payload

        def make() -> None:
            payload.make()
            for folder in folders.values():
                folder.mkdir(parents=True, exist_ok=True)

        copies = {name: layer_files(folder, topology.layers) for name, folder in folders.items()}
        layers = {topology.source: payload.files, **copies}
        return Files(layers=layers, lengths=payload.lengths, scratch=scratch, make=make)

    def verify(self, finals: Mapping[str, Final], files: Files, progress: Progress) -> Verdict:
        scenario, delivery = self._scenario, self._scenario.config.delivery
        checks = {}
        for done, name in enumerate(scenario.receivers):
            progress("verifying", done / len(scenario.receivers))
            final = finals.get(name)
            claims, arrivals = (final.claims, final.arrivals) if final else ((), ())
            owed = scenario.owed(name, files.lengths)
            offered = scenario.planned_bytes(name, files.lengths)
            check = verify(self._payload, files.layers[name], claims, owed, offered)
            if self._payload.media and delivery.expires and not check.faults:
                faults = false_arrivals(arrivals, check.held, delivery, scenario.strides)
                check = replace(check, faults=tuple(faults))
            if delivery.is_timed or delivery.is_best_effort:
                meter, strides = QualityMeter(scenario.plan, name), scenario.strides
                planned = scenario.receivers[name].planned
                quality = quality_of_files(
                    meter, check.held, files.lengths, strides, delivery, planned, arrivals
                )
                played = meter.played if delivery.is_timed else None
                check = replace(check, quality=quality, played=played)
            if delivery.is_best_effort and not self._payload.media:
                check = _at_best_effort(check, offered, delivery.is_repaired)
            checks[name] = check
        return Verdict(checks, scenario, self._payload)

    def completed(self, result: RunResult, observed: Observed) -> RunResult:
        return result


def _at_best_effort(
    check: Verification, offered: Sequence[Ranges], is_repaired: bool
) -> Verification:
    """Nothing is owed, and a receiver has the layers that it mostly had on time."""
    faults = check.faults
    if is_repaired and any(offered) and not check.size and not faults:
        faults = (f"got nothing {BY_ITS_DEADLINE}",)
    return replace(
        check,
        faults=faults,
        sound_layers=check.quality.median_layers if check.quality and not faults else 0,
        is_best_effort=True,
        is_short=any(map(without, offered, check.held)),
    )

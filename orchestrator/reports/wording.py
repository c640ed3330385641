"""What arrived in a run, in words that the terminal, the page and notebooks share.

These read the result as JSON, and so also serve results that an earlier version stored.
"""

from collections.abc import Iterator, Sequence

from ..planning.bandwidth import in_mbit
from ..records import Json
from ..results.byte_ranges import Ranges, in_words, joined, outside, size, without
from ..results.figures import is_best_effort, is_video, rounded

NOT_ALL_ON_TIME = "Verified, not all on time"


def layers_in_words(units: Sequence[int], duplex: bool, rates: Sequence[float] = ()) -> str:
    words = counted(len(units), "layer")
    if rates:
        words += f" of {'+'.join(f'{rate / 1e6:g}' for rate in rates)} Mbit/s"
    elif max(units) > 1:
        words += f" of {'+'.join(map(str, units))} units"
    return f"{words} on duplex links" if duplex else words


def room_heading(result: Json, usual: str = "min-cut") -> str:
    """Head the column that says what a receiver's links allow, in a plan or a run."""
    if not result.get("layer_rates"):
        return usual
    return "Layers that fit" if usual[0].isupper() else "layers that fit"


def room(receiver: Json) -> int | str:
    if (fitting := receiver.get("layers_that_fit")) is None:
        return int(receiver["min_cut"])
    flow = receiver["max_flow_mbit_s"]
    return f"{fitting} (no limit)" if flow is None else f"{fitting} in {in_mbit(1e6 * flow)}"


def room_throughout(run: Json, name: str) -> int | str:
    """The network is drawn as it starts, so where events change what fits, give both."""
    last = room(run["receivers"][name])
    if not run.get("layer_rates") or not run.get("phases"):
        return last
    first = run["phases"][0]["receivers"].get(name)
    if first is None or room(first) == last:
        return last
    return f"{last} (at first {room(first)})"


def layers_heading(run: Json) -> str:
    return "Median layers" if has_median_layers(run) else "Layers verified"


def has_median_layers(run: Json) -> bool:
    return is_video(run) or is_best_effort(run)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def amount(count: int) -> str:
    for unit, scale in ((" GB", 1e9), (" MB", 1e6), (" kB", 1e3)):
        if count >= scale:
            return rounded(count / scale, unit)
    return counted(count, "byte")


def is_as_planned(run: Json, name: str) -> bool:
    receiver = run["receivers"][name]
    is_short = receiver["layers"] < receiver["planned"] or any(_late_frames(run, name))
    return bool(receiver["verified"]) and not is_short


def as_planned_in_words(run: Json, name: str) -> str:
    if _got_nothing(run, name):
        return "got nothing"
    return "yes" if is_as_planned(run, name) else "no"


def standing(run: Json) -> str:
    """Judge the whole run in a few words."""
    if not run["ok"]:
        return "Failed"
    if not _verified_bytes(run) and _had_something_to_bring(run):
        return "Nothing arrived"
    if any(_got_nothing(run, name) for name in run["receivers"]):
        return "Some got nothing"
    if _missed_deadlines(run):
        return NOT_ALL_ON_TIME
    if _is_below_plan(run):
        return "Below plan"
    return "Has gaps" if not _knows_owed(run) and any(gaps(run)) else "Verified"


def gaps(run: Json) -> Iterator[str]:
    """Yield a sentence for each layer of which a receiver lacks something that was ever planned."""
    for number, layer in enumerate((run.get("live") or {}).get("layers", ()), 1):
        if layer["dropped_bytes"] or layer["dropped_datagrams"]:
            lost = _part(layer["dropped_bytes"], layer["dropped_datagrams"], layer)
            yield f"The source dropped {lost} of layer {number}, for which the network had no room."
        if overflowed := layer["overflowed_datagrams"]:
            yield (
                f"This machine dropped {counted(overflowed, 'datagram')} of layer {number} before "
                "the source could read them."
            )
    for name, receiver in run["receivers"].items():
        if not run["nodes"][name]["reported"]:  # so what it has is not known
            continue
        if receiver.get("live"):
            yield from _live_gaps(run, name)
        elif receiver.get("video"):
            yield from _frame_gaps(run, name)
        elif is_best_effort(run):
            yield from _late_generations(run, name)
        else:
            yield from _byte_gaps(run, name)


def _byte_gaps(run: Json, name: str) -> Iterator[str]:
    receiver = run["receivers"][name]
    for layer, held in enumerate(receiver["held"][: _most_planned(run, name)]):
        lacking = outside(joined(map(tuple, held)), run["layer_bytes"][layer])
        owed = joined(map(tuple, receiver["owed"][layer])) if "owed" in receiver else ()
        excused = without(lacking, owed)
        if missing := without(lacking, excused):
            yield f"{name} is owed {in_words('byte', missing)} of layer {layer + 1}."
        if excused:
            why = ", which it was not owed" if "owed" in receiver else ""
            yield f"{name} lacks {in_words('byte', excused)} of layer {layer + 1}{why}."


def _late_generations(run: Json, name: str) -> Iterator[str]:
    if not (quality := run["receivers"][name]["quality"]):
        return
    if not run["settings"]["deadline"]:  # so what it lacks was lost, and not repaired
        held = run["receivers"][name]["held"][: _most_planned(run, name)]
        for layer, (ranges, length) in enumerate(zip(held, run["layer_bytes"], strict=False), 1):
            if (size := sum(end - start for start, end in ranges)) < length:
                yield f"{name} decoded {_share(size, length)} of layer {layer}."
        return
    if not _most_planned(run, name):
        return
    if quality["stalls"]:
        seconds = rounded(quality["stall_seconds"], " s")
        yield f"{name} stalled {counted(quality['stalls'], 'time')}, for {seconds} in all."
    for layer, share in enumerate(quality["on_time_percent"][1 : _most_planned(run, name)], 2):
        if share < 100 and quality["on_time_percent"][layer - 2]:
            yield f"{name} had layer {layer} on time in {_share(share, 100)} of the generations."


def _frame_gaps(run: Json, name: str) -> Iterator[str]:
    for layer, late in enumerate(_late_frames(run, name), 1):
        if late:
            yield f"{name} {_missed(run['media'], layer)} {in_words('frame', late)}."
    if away := joined((n, n + 1) for n, each in enumerate(_frames(run, name)) if not any(each)):
        yield f"{name} lacks {in_words('frame', away)}, of which no layer was planned."


def _missed(media: Json, layer: int) -> str:
    """Where frames build on each other, one may have come in time and still be of no use."""
    if media.get("key_interval"):
        return "froze for" if layer == 1 else f"could not decode layer {layer} of"
    return "skipped" if layer == 1 else f"had no layer {layer} in time for"


def _live_gaps(run: Json, name: str) -> Iterator[str]:
    inputs = run["live"]["layers"][: _most_planned(run, name)]
    layers = zip(inputs, run["receivers"][name]["live"], strict=False)
    for number, (read, out) in enumerate(layers, 1):
        lost = read["bytes"] - out["bytes"], read["datagrams"] - out["datagrams"]
        causes = {
            "did not arrive in time": out["late_bytes"],
            "found no reader at its sink": out["unread_bytes"],
        }
        why = "".join(f"; {amount(size)} {cause}" for cause, size in causes.items() if size)
        if any(lost):
            yield f"{name} lacks {_part(*lost, read)} of layer {number}{why}."


def _part(size: int, datagrams: int, of: Json) -> str:
    if of["datagrams"]:
        return f"{datagrams:,} of the {counted(of['datagrams'], 'datagram')}"
    return f"{size:,} of the {counted(of['bytes'], 'byte')}"


def conclusion(runs: Sequence[Json]) -> str:
    """Sum up runs that did not fail, in the last line of their summary."""
    if not any(map(_verified_bytes, runs)):
        return _what_arrived(runs)
    without_any = [_who_got_nothing(run) for run in runs]
    if len(set(without_any)) > 1:
        pairs = zip(runs, without_any, strict=True)
        without_any = [f"Under {run['scheme']}, {words}" for run, words in pairs if words]
    return " ".join([_what_arrived(runs), *filter(None, dict.fromkeys(without_any))])


def _who_got_nothing(run: Json) -> str:
    names = [name for name in run["receivers"] if _got_nothing(run, name)]
    if not names:
        return ""
    words = f"{counted(len(names), 'receiver')} got nothing"
    if all(run["receivers"][name].get("layers_that_fit") == 0 for name in names):
        return f"{words}, as the base layer does not fit {'their' if names[1:] else 'its'} links."
    return f"{words}."


def _served(runs: Sequence[Json]) -> str:
    """Count the receivers that got something in any of the runs."""
    names = {name for run in runs for name in run["receivers"] if not _got_nothing(run, name)}
    return counted(len(names), "receiver")


def _what_arrived(runs: Sequence[Json]) -> str:
    total = sum(map(_verified_bytes, runs))
    where = f"{total:,} at {_served(runs)}"
    if any(each.get("video") for run in runs for each in run["receivers"].values()):
        return _video_conclusion(runs)
    if runs[0].get("live"):
        if not any(runs[0]["layer_bytes"]):
            return "Nothing was sent: no --stream had any input."
        if any(gaps(runs[0])):
            return f"Not all of the input came out. Bytes that did, all verified: {where}."
    if not total and any(map(_had_something_to_bring, runs)):
        found = [each for run in runs for each in run["receivers"].values()]
        if all(each.get("layers_that_fit") == 0 for each in found):
            return "Nothing arrived: the base layer fits no receiver's links."
        if any(each["min_cut"] or each.get("layers_that_fit") for each in found) and not any(
            each["planned"] for each in found
        ):
            return "Nothing arrived: the scheme gives no receiver a layer."
        if runs[0]["settings"].get("repair") == "none":
            return "Nothing arrived: with no repair, no generation could be decoded."
        return "Nothing arrived: no receiver was connected for long enough to be owed anything."
    if not any(gap for run in runs for gap in gaps(run)):
        return f"All bytes verified: {where}."
    if not all(map(_knows_owed, runs)):
        return "The version that stored this result did not check whether these bytes were owed."
    if any(map(_missed_deadlines, runs)):
        return f"All that arrived was verified, but some was not on time. Bytes on time: {where}."
    if not any(map(_is_below_plan, runs)):
        every = (each["owed"] for run in runs for each in run["receivers"].values())
        owed = sum(size(ranges) for layers in every for ranges in layers)
        return f"Bytes verified: {where}." + f" They include all {owed:,} that were owed." * bool(
            owed
        )
    return f"All that arrived was verified, but it is less than was planned. Bytes: {where}."


def _video_conclusion(runs: Sequence[Json]) -> str:
    every = (frame for run in runs for name in run["receivers"] for frame in _frames(run, name))
    frames = [(shown, planned) for shown, planned in every if planned]
    shown = sum(layers > 0 for layers, _ in frames)
    full = sum(layers >= planned for layers, planned in frames)
    where = f"{counted(len(frames), 'planned frame')} at {_served(runs)}"
    if not frames:
        return "Nothing arrived: no layer of any frame was planned for any receiver."
    if full == len(frames):
        return f"All bytes verified, and shown in time with all their layers: {where}."
    return (
        "All that arrived was verified, but some was not on time. "
        f"Of {where}, {shown:,} were shown ({_share(shown, len(frames))}), "
        f"and {full:,} with all their planned layers ({_share(full, len(frames))})."
    )


def _share(part: float, whole: int) -> str:
    """Round down, so that nothing short of the whole reads as 100%."""
    return f"{1000 * part // whole / 10:g}%"


def _got_nothing(run: Json, name: str) -> bool:
    """It lacks nothing if the layers that were planned for it are empty."""
    if run["receivers"][name]["verified_bytes"]:
        return False
    return any(run["layer_bytes"][: _most_planned(run, name) or None])


def _is_below_plan(run: Json) -> bool:
    return not all(is_as_planned(run, name) or _got_nothing(run, name) for name in run["receivers"])


def _missed_deadlines(run: Json) -> bool:
    if run.get("live"):  # which may also be dropped at the source, or for want of a reader
        return False
    if any(each.get("video") for each in run["receivers"].values()):
        return any(any(_late_frames(run, name)) for name in run["receivers"])
    return bool(run["settings"].get("deadline")) and any(gaps(run))


def _had_something_to_bring(run: Json) -> bool:
    """A run had nothing to bring if all the layers that were planned are empty."""
    plans = (plan["receivers"].values() for plan in (run, *(run.get("phases") or ())))
    most = max((each["planned"] for receivers in plans for each in receivers), default=0)
    return any(run["layer_bytes"][: most or None])


def _knows_owed(run: Json) -> bool:
    return all("owed" in each for each in run["receivers"].values())


def _verified_bytes(run: Json) -> int:
    return sum(each["verified_bytes"] for each in run["receivers"].values())


def _most_planned(run: Json, name: str) -> int:
    plans = (each["receivers"].get(name) for each in (run, *(run.get("phases") or ())))
    return int(max(plan["planned"] for plan in plans if plan))


def _frames(run: Json, name: str) -> list[tuple[int, int]]:
    """List the layers that were shown, and those that were planned, of each frame."""
    receiver = run["receivers"][name]
    usual = 0 if run.get("phases") else receiver["planned"]
    frames = (receiver.get("video") or {}).get("frames", ())
    return [(frame["layers"], frame.get("planned", usual)) for frame in frames]


def _late_frames(run: Json, name: str) -> list[Ranges]:
    """For each layer, list the frames in which it is the lowest planned one that was not shown."""
    frames = list(enumerate(_frames(run, name)))
    return [
        joined((n, n + 1) for n, (shown, planned) in frames if shown == layer < planned)
        for layer in range(run["layers"])
    ]

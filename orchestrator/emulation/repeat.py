"""`repeat`: a stored result becomes the arguments of `run` again, or is refused."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ...topologies import Topology, TopologyError, Trace
from ...topologies.errors import quote
from ...topologies.loading.traces import read_trace
from ...topologies.units import format_duration
from ..errors import InputError
from ..options.declared import DEFAULT_SYMBOLS, Clock, RunOptions
from ..options.settings import as_options
from ..payloads.layers import identified, random_bytes
from ..planning.schemes.own import safe_name
from ..planning.schemes.problem import Scheme
from ..planning.schemes.table import SCHEMES, SchemeLike, listed, scheme_for, scheme_named
from ..records import Json
from ..results.figures import is_video
from ..results.folder import RESULT, layer_files
from ..results.run import VERSION, Comparison, RunResult
from ..results.stored import BAD_VALUE, StoredRun, damaged, read_runs, result_folder
from .coding import code_for, text_of
from .progress import Progress
from .run import compare, run

if TYPE_CHECKING:
    from distributed import Client

_Path = str | PathLike[str]
_KEYWORDS = {"--layer": "layer_files", "--image": "image", "--video": "video", "--stream": "stream"}
_SENT = {
    "--layer": "the files of --layer",
    "--image": "a picture",
    "--video": "a clip",
    "--stream": "the files of --stream",
}


def repeat(
    folder: _Path,
    *,
    schemes: Sequence[SchemeLike] = (),
    code: _Path | Callable[[Any], Any] | None = None,
    layer_files: Sequence[_Path] = (),
    image: _Path | None = None,
    video: _Path | None = None,
    traces: Sequence[_Path] = (),
    stream: Sequence[_Path] = (),
    clock: Clock | None = None,
    slowdown: float | None = None,
    cluster: "str | Client | None" = None,
    out: _Path | None = None,
    pcap: _Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> RunResult | Comparison:
    """Run the result in `folder` again, with the same network, settings and payload.

    `layer_files`, `image`, `video`, `stream` and `traces` say where files are that have moved.
    A scheme of your own must be named again in `schemes`, and a code in `code`, as a result's
    text is never executed.
    A file that is missing or has changed raises InputError, before any process starts.
    """
    place = result_folder(folder)
    runs = read_runs(place)
    sent = {each.get("option") for each in runs[0].result.get("inputs") or ()}
    if runs[0].result.get("live") and "--stream" not in sent:
        raise InputError(
            f"{place} is a live run, whose input was not kept, so it cannot be repeated"
        )
    moved = {
        "--layer": layer_files,
        "--stream": stream,
        "--image": [image] if image else (),
        "--video": [video] if video else (),
    }
    notes: list[str] = []
    try:
        options = _settings(runs, clock, slowdown) | _payload(runs[0], moved, notes)
        options |= {"code": _code(runs, code)}
        chosen = _schemes(runs, schemes)
        network = _network(runs[0], [*_version_note(runs[0].result), *notes])
        network = network.with_traces(_same_traces(runs[0], traces))
    except InputError:
        raise
    except OSError as error:  # such as a folder that may not be entered
        raise InputError(f"{quote(str(error.filename))}: {error.strerror}") from None
    except BAD_VALUE as error:
        raise damaged(place, f"a value is missing or of the wrong kind ({error})") from None
    options |= {"cluster": cluster, "pcap": pcap}
    if runs[0].subfolder:
        return compare(network, chosen, out=out, overwrite=overwrite, progress=progress, **options)
    return run(
        network, scheme=chosen[0], out=out, overwrite=overwrite, progress=progress, **options
    )


def _schemes(runs: Sequence[StoredRun], given: Sequence[SchemeLike]) -> list[Scheme]:
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise InputError('schemes must be a list, such as ["mine.py"]')
    unused, found = [scheme_for(each) for each in listed(given)], []
    for stored in runs:
        name, text = str(stored.result["scheme"]), stored.result.get("scheme_text")
        if text is None:
            found.append(scheme_named(name))
            unused = [each for each in unused if each.name != name]
            continue
        alike = [each for each in unused if each.text == text]
        same = min(alike, key=lambda each: each.name != name, default=None)
        if same is None:
            why = "none that you named has the same text" if given else "a result is never executed"
            raise InputError(
                f"the run used a scheme of its own, {quote(name)}, and {why}; name its file with "
                "--scheme. The text is under scheme_text in result.json"
            )
        unused.remove(same)
        found.append(replace(same, name=safe_name(name, SCHEMES)))
    if unused:
        extra = unused[0].name
        raise InputError(f"--scheme {extra}: a repeat runs the stored schemes, and no other")
    return found


def _code(runs: Sequence[StoredRun], given: Any) -> Any:
    name = str(runs[0].result["settings"].get("code", "dense"))
    texts = {text for each in runs if (text := each.result.get("code_text"))}
    if not texts:
        if given is not None:
            raise InputError(f"--code: the run used {quote(name)}, and a repeat uses no other")
        return "dense" if name.endswith((".py", "()")) else name  # which no scheme here used
    if given is None or {text_of(code_for(given))} != texts:
        why = "the one that you named has another text" if given else "a result is never executed"
        raise InputError(
            f"the run used a code of its own, {quote(name)}, and {why}; name its file with "
            "--code. The text is under code_text in result.json"
        )
    return given


def _network(stored: StoredRun, notes: Sequence[str]) -> Topology:
    result = stored.result
    start = (result.get("phases") or [result])[0]["receivers"]
    before = {name: each["min_cut_before_orientation"] for name, each in start.items()}
    return replace(
        stored.topology,
        name=str(result["name"]),
        notes=tuple(notes),
        min_cuts_before_orientation=None if None in before.values() else before,
    )


def _version_note(result: Json) -> Iterator[str]:
    if (version := result.get("version")) != VERSION:
        which = f"Layercast {version}" if version else "an earlier Layercast"
        yield f"{which} stored this result, and {VERSION} may give other times for it"


def _settings(runs: Sequence[StoredRun], clock: Clock | None, slowdown: float | None) -> RunOptions:
    settings = runs[0].result["settings"]
    options = as_options(settings)
    if len({each.result["settings"]["symbols"] for each in runs}) > 1:
        options["symbols"] = DEFAULT_SYMBOLS  # from which alone a scheme may depart
    if is_video(runs[0].result) and "excerpt" in settings:  # its duration is the whole clip's
        excerpt = settings["excerpt"]
        options["duration"] = format_duration(excerpt) if excerpt else None
    if clock is not None or slowdown is not None:
        options |= {"clock": clock, "slowdown": slowdown}
    return options


def _payload(stored: StoredRun, moved: dict[str, Sequence[_Path]], notes: list[str]) -> RunOptions:
    result = stored.result
    if "inputs" in result:
        sent = [each for each in result["inputs"] if each["option"] != "--trace"]
        option = sent[0]["option"] if sent else None
    elif result["media"]:
        option = "--video" if result["media"]["kind"] == "video" else "--image"
    else:
        option = "--layer" if moved["--layer"] or not _may_be_random(stored, notes) else None
    what = _SENT[option] if option else "seeded random bytes"
    if others := [each for each, files in moved.items() if files and each != option]:
        raise InputError(f"{others[0]}: the stored run sent {what}, and a repeat sends the same")
    if option is None and stored.topology.layer_rates:
        return {}
    if option is None:
        return {"size": result["layer_bytes"][0] // stored.topology.layer_units[0]}
    files = [Path(file) for file in moved[option]]
    if "inputs" in result:
        files = _same_files(option, files, sent, stored.root)
    else:
        _check_unidentified(option, files, stored)
        notes.append(f"the stored result has no digest of {what} to check yours against")
    return cast(
        "RunOptions", {_KEYWORDS[option]: files[0] if option in ("--image", "--video") else files}
    )


def _same_files(option: str, given: list[Path], inputs: Sequence[Json], root: Path) -> list[Path]:
    if given and len(given) != len(inputs):
        raise InputError(f"{option}: the stored run sent {len(inputs)} files, not {len(given)}")
    files = given or [_found(Path(each["path"]), root) for each in inputs]
    for file, known in zip(files, inputs, strict=True):
        if not file.is_file():
            raise InputError(
                f"{file} is missing, and the run sent it; name its place with {option}"
            )
        if identified(option, file)[0].sha256 != known["sha256"]:
            raise InputError(
                f"{file} has changed: it is not the {known['bytes']:,} bytes that the stored run "
                f"sent as {known['path']}; name the original with {option}"
            )
    return files


def _same_traces(stored: StoredRun, moved: Sequence[_Path]) -> dict[Trace, Trace]:
    """Traces that have moved are known by their digests, so they may come in any order."""
    if isinstance(moved, str | PathLike):
        raise InputError('traces must be a list, such as ["lte.down"]')
    inputs = stored.result.get("inputs", ())
    digests = {each["path"]: each["sha256"] for each in inputs if each["option"] == "--trace"}
    given, found = {}, {}
    for file in moved:
        try:
            trace = read_trace(Path(file))
        except TopologyError as error:
            raise InputError(f"--trace {error}") from None
        if trace.sha256 not in digests.values():
            raise InputError(f"--trace {file}: that is not a trace that the stored run followed")
        given[trace.sha256] = trace
    for named in stored.topology.traces:
        digest, file = digests[named.path], _found(Path(named.path), stored.root)
        found[named] = given.get(digest) or _unchanged_trace(file, digest)
    return found


def _unchanged_trace(file: Path, digest: str) -> Trace:
    name = str(file) if str(file).isprintable() else quote(str(file))
    if not file.is_file():
        raise InputError(f"{name} is missing, and a link followed it; name its place with --trace")
    with suppress(TopologyError):
        if (trace := read_trace(file)).sha256 == digest:
            return trace
    raise InputError(
        f"{name} has changed: it is not the trace that the stored run followed; name the original "
        "with --trace"
    )


def _found(file: Path, root: Path) -> Path:
    """A result is often moved together with its files."""
    places = (file, root / file.name, root.parent / file.name)
    return next((each for each in places if each.is_file()), file)


def _check_unidentified(option: str, files: Sequence[Path], stored: StoredRun) -> None:
    """The first release stored only a picture's name, or the layers' lengths and copies."""
    media, lengths = stored.result["media"], stored.result["layer_bytes"]
    what = media["name"] if media else f"layers of {', '.join(f'{n:,}' for n in lengths)} bytes"
    if not files:
        raise InputError(
            f"{stored.root / RESULT} is from a version that did not identify the files that it "
            f"sent; give {what} again with {option}"
        )
    found = identified(option, *files)
    is_same = files[0].name == what if media else [each.bytes for each in found] == lengths
    if is_same and not media:
        for number, copy in _whole_copies(stored):
            is_same &= identified(option, copy)[0].sha256 == found[number].sha256
    if not is_same:
        raise InputError(f"{option}: that is not what the stored run sent, which was {what}")


def _may_be_random(stored: StoredRun, notes: list[str]) -> bool:
    lengths = stored.result["layer_bytes"]
    if len(set(lengths)) > 1:
        return False
    if first := next(_whole_copies(stored), None):
        number, copy = first
        with copy.open("rb") as stream:
            chunks = random_bytes(stored.result["seed"], number, lengths[number])
            return all(stream.read(len(chunk)) == chunk for chunk in chunks)
    notes.append(
        "the stored result does not say whether it sent files of its own; seeded random bytes of "
        "the same lengths are sent, which changes no figure"
    )
    return True


def _whole_copies(stored: StoredRun) -> Iterator[tuple[int, Path]]:
    """One verified copy of each layer that some receiver still has."""
    for number, name in enumerate(layer_files(Path(), stored.result["layers"])):
        copies = (stored.file(f"{r['folder']}/{name}") for r in stored.result["receivers"].values())
        if copy := next(filter(None, copies), None):
            yield number, copy

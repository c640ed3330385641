"""The table that `layercast sweep` prints."""

from ..experiments.result import SweepResult
from ..experiments.summary import summary_of
from .terminal import print_table, say


def print_summary(result: SweepResult) -> None:
    is_plain = "vary" not in result.settings
    caption, headings, rows, names = summary_of(result)
    say(caption)
    print_table(headings, rows, names=names)
    for sentence in () if is_plain else result.times:
        say(sentence, "bold yellow" if any(point.untrusted for point in result.points) else None)
    if not result.ok:
        omitted = "" if is_plain else ", and omit failed trials"
        say(f"The sweep failed, so these figures are partial{omitted}.", "bold red")
    elif result.points[0].clock:
        may_lose = any(p.mean_layers is not None for p in result.points)
        what = "All bytes that arrived were" if may_lose else "All bytes"
        say(f"{what} verified in {sum(p.trials for p in result.points):,} runs.", "bold green")

"""What a notebook shows of a sweep: its table and its first plots."""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO

from markupsafe import Markup

from ...topologies.advice import in_python_terms
from ..reports import notebook
from .design import Chart
from .plots import draw
from .result import SweepResult
from .summary import summary_of

_MOST_PLOTS = 3


def sweep_cell(result: SweepResult, charts: Sequence[Chart]) -> str:
    summary, plots = summary_of(result), Markup()
    for chart in charts[:_MOST_PLOTS]:
        draw(chart, result, picture := BytesIO())
        tag = Markup('<img style="max-width:100%" alt="{}" src="data:image/png;base64,{}">')
        plots += tag.format(f"Results by {chart.axis}", b64encode(picture.getvalue()).decode())
    rows = [["-" if cell is None else cell for cell in row] for row in summary.rows]
    return notebook.cell(
        f"A sweep: {summary.caption}",
        notebook.sentences(result.failures, warns=True),
        notebook.table(summary.headings, rows, what="points"),
        notebook.sentences([in_python_terms(each) for each in (*result.times, *result.notes)]),
        plots,
    )

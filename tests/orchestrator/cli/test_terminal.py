import pytest

from layercast.orchestrator.cli import terminal

HEADINGS = ("scheme", "event", "happy %", "95% CI")
ROW = ("intra-layer", "link 東京 -> tv changes to capacity 1", "1,094.4", "8.5-100.0")


@pytest.mark.parametrize("width", [10, 38, 45, 60, 240])
def test_a_narrow_table_never_breaks_a_name_or_a_number(monkeypatch, capsys, width):
    monkeypatch.setattr(terminal, "_WIDTH_WHEN_PIPED", width)
    terminal.print_table(HEADINGS, [ROW], names=2)
    printed = capsys.readouterr().out
    assert set(" ".join((*HEADINGS, *ROW)).split()) <= set(printed.split())
    assert max(map(len, printed.splitlines())) <= max(width, 38)

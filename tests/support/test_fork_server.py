import pytest

from support.processes import layercast


@pytest.mark.parametrize("words", ["plan ../net.edges --source s --receivers 1", "plan nowhere"])
def test_a_forked_command_does_what_a_fresh_one_does(tmp_path, words):
    (tmp_path / "net.edges").write_text("s Zürich\n", "utf-8")
    (folder := tmp_path / "inner").mkdir()
    forked, fresh = (layercast(*words.split(), cwd=folder, fresh=each) for each in (False, True))
    assert vars(forked) == vars(fresh)
    assert ("Zürich" in forked.stdout) == (forked.returncode == 0) == ("nowhere" not in words)


def test_a_command_that_takes_too_long_does_not_answer_for_the_next():
    with pytest.raises(TimeoutError):
        layercast("run", "butterfly", "--rate", "10kbit", timeout=0.01)
    assert layercast("--version").stdout.startswith("layercast ")

import pytest

from layercast.topologies import TopologyError, load
from layercast.topologies.loading.parsing import MAX_FILE_BYTES, read_text

TEXT = 'layers = 1\nsource = "Zürich"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_unicode_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "net").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "net") == TEXT


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "net.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(TopologyError, match=r"net.toml:2: byte 0xfc .* save the file as UTF-8"):
        load(tmp_path / "net.toml")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "net").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(TopologyError, match="limit of 64 MiB"):
        read_text(tmp_path / "net")


def test_a_file_that_cannot_be_opened_gives_the_systems_reason(tmp_path):
    with pytest.raises(TopologyError, match="cannot be read: Is a directory"):
        read_text(tmp_path)

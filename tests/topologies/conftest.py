import pytest

from layercast.topologies import TopologyError, load


@pytest.fixture
def load_text(tmp_path):
    def load_text(suffix, text, **options):
        path = tmp_path / f"net.{suffix}"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(path, **options)

    return load_text


@pytest.fixture
def refusal_of(load_text):
    def refusal_of(suffix, text, **options):
        with pytest.raises(TopologyError) as caught:
            load_text(suffix, text, **options)
        return str(caught.value).partition(f"net.{suffix}")[2]

    return refusal_of

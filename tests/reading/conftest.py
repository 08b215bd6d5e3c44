import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a file and gives its path."""

    def write(content, name="sales.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write

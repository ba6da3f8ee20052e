import pytest
from typer.testing import CliRunner

from vertexmodel.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder, check its exit status, and return all that it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(words, *more, status=0):
        result = CliRunner().invoke(app, [*words.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke

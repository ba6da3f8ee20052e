"""The pages on files run as typed."""

import pytest

from tests.symbolic.manual import code_blocks


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("page", ["importing.md", "file-formats.md"])
def test_the_page_runs_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(code_blocks(page)), {})
    assert list(tmp_path.iterdir())

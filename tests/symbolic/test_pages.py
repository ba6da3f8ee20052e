import re

import pytest

from tests.symbolic.manual import code_blocks


@pytest.mark.parametrize("page", ["continuum-limits.md", "energies.md"])
def test_the_code_runs_and_prints_what_its_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(code_blocks(page))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"# (.*)", code) != []

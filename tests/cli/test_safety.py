"""Commands lose no work and no input, and print nothing that a terminal would obey."""

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import vertexmodel as vm
from tests.cli.files import mosaic
from vertexmodel.cli.console import reporting_errors

WRITERS = [
    "demo --out {}",
    "analyse t.npz --out {}",
    "analyse t.npz t.npz --out {}",
    "infer t.npz --out {}",
    "grow --out {}/g.npz",
    "sweep --out {}",
    "grow --out g.npz --events {}/e.csv",
    "grow --out g.npz --movie {}/m.gif",
    "relax t.npz --out {}/r.npz",
    "convert t.npz --out {}/t.vtu",
]


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize("place", ["t.npz/inside", "new/" + 300 * "x", "locked/inside"])
def test_a_place_that_cannot_be_written_is_refused_before_any_work(run, command, place):
    # The input is no tissue, so reading it first would give another error.
    Path("t.npz").write_text("not a tissue", "utf-8")
    Path("locked").mkdir(0o500)
    if "locked" in place and os.access("locked", os.W_OK):
        pytest.skip("this user may write anywhere")
    (line,) = run(command.format(place), status=1).splitlines()[-1:]
    assert place in line
    assert sorted(os.listdir()) == ["locked", "t.npz"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("source", "out"),
    [("t.npz", "t.npz"), ("t.npz", "link.npz"), ("t.node", "t.cell"), ("t.csv", "t_cells.csv")],
)
def test_convert_never_replaces_its_input(run, source, out):
    vm.write(source, vm.honeycomb(2))
    os.link(source, "link.npz")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "lost" in run(f"convert {source} --scale 2 --out {out} --overwrite", status=1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_convert_does_not_replace_the_file_of_edges_unasked(run):
    vm.write("t.npz", vm.honeycomb(2))
    Path("t_edges.vtu").write_text("mine", "utf-8")
    assert "t_edges.vtu already exists" in run("convert t.npz --out t.vtu", status=1)


@pytest.mark.parametrize("command", ["relax", "analyse", "infer"])
def test_an_image_that_is_stored_as_npz_is_never_replaced(run, command):
    np.savez("tissue.npz", mosaic())
    assert "lost" in run(f"{command} tissue.npz --out . --overwrite", status=1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")
def test_control_characters_are_shown_as_escapes(run):
    name = "a\x1b]0;b\x07\r\n\x9b\u202e.npz"
    vm.write(name, vm.honeycomb(2))
    outputs = [
        run("analyse --no-figures", name),
        run("analyse", f"no-{name}", status=1),
        run("convert --out t.obj", name, name, status=2),
    ]
    for output in outputs:
        assert r"a\x1b]0;b\x07" in output
        assert output.replace("\n", "").isprintable()


def test_the_warnings_of_libraries_are_escaped_too(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        reporting_errors(lambda: warnings.warn("tag \x1b[2J", stacklevel=1))()
    assert capsys.readouterr().err == "Warning: tag \\x1b[2J\n"


def test_commands_run_off_the_main_thread(run):
    commands = ["grow --cells 8 --out g.npz", "relax g.npz --p-ext 0 --out r.npz"]
    with ThreadPoolExecutor(1) as thread:
        list(thread.map(run, [*commands, "analyse g.npz --relax --no-figures --out out"]))
    assert vm.load("r.npz").model.p_ext == 0
    assert Path("out/report.html").exists()

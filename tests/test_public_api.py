"""The names, signatures and flags that users' programs may rely on."""

import dataclasses
import inspect
import subprocess
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from vertexmodel.cli import app

MODULES = [
    "dec",
    "dec.symbolic",
    "dec.testing",
    "vertexmodel",
    "vertexmodel.plot",
    "vertexmodel.symbolic",
]


def signature(function):
    """The signature without annotations, which may change freely."""
    found = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=parameters, return_annotation=found.empty))


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.split(".")[0] in MODULES]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(n for n in names if not n.startswith("_") or n in ("__init__", "__call__")):
        member = getattr(cls, name, None)
        is_method = callable(member) and not isinstance(member, property | cached_property)
        yield name + (signature(member) if is_method else "")


def public_lines():
    for module_name in MODULES:
        module = import_module(module_name)
        for name in module.__all__:
            value, path = getattr(module, name), f"{module_name}.{name}"
            yield path + (signature(value) if inspect.isfunction(value) else "")
            if inspect.isclass(value):
                yield from (f"{path}.{member}" for member in members(value))
    for name, command in get_command(app).commands.items():
        for parameter in command.params:
            yield f"vertexmodel {name} {' '.join(parameter.opts + parameter.secondary_opts)}"


def test_the_public_interface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_api.txt").read_text("utf-8").splitlines()
    assert set(public_lines()) == set(pinned)


def test_each_public_name_loads_in_a_new_process():
    script = "import vertexmodel as vm; vm.plot.cells; [getattr(vm, name) for name in vm.__all__]"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


if __name__ == "__main__":
    print(*public_lines(), sep="\n")

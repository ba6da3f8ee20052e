"""Bringing the fields up to the time of the tissue, and letting the cells respond."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dec import InputError
from dec.arrays import Array
from dec.calculus import GraphDiffusion
from vertexmodel.dynamics.drives.propulsion import SelfPropulsion
from vertexmodel.dynamics.events import death
from vertexmodel.dynamics.events.division import divide
from vertexmodel.dynamics.signals.fields import FATES, by_cell
from vertexmodel.dynamics.signals.geometry import CellGraph, measure
from vertexmodel.dynamics.signals.kinetics import react
from vertexmodel.dynamics.state import State
from vertexmodel.mechanics.line_tension import TypeTension
from vertexmodel.tissue.tissue import Tissue


def update(state: State, tick: int) -> None:
    """Advance the fields to the present. At a new `tick`, apply the rule and let cells die."""
    signals = state.signals
    is_behind = signals.are_evolving and signals.time < state.time
    rule_is_due = signals.rule is not None and tick > signals.tick
    if is_behind or rule_is_due:
        tissue, graph = measure(state)
    if is_behind:
        _advance_fields(state, tissue, graph)
    signals.time = state.time
    if tick > signals.tick:
        given = _ask_rule(state, tissue) if rule_is_due else {}
        _set_properties(state, given)
        for name in given.keys() & signals.fields.keys():
            signals.set(name, given[name])
        signals.tick = tick
        _meet_fates(state, {name: given[name] for name in FATES if name in given})
        death.tighten(state)


def _advance_fields(state: State, tissue: Tissue, graph: CellGraph) -> None:
    """Strang's splitting: half of the diffusion, the reactions, and the other half."""
    signals, rows = state.signals, state.signals.rows()
    fields, duration = list(signals.fields.values()), state.time - signals.time
    spreading = [k for k, field in enumerate(fields) if field.diffusion and len(graph.pairs)]
    diffusion = GraphDiffusion(*graph) if spreading else None

    def diffuse(time: float) -> None:
        for k in spreading:
            assert diffusion is not None
            size = graph.areas if fields[k].kind == "amount" else 1.0
            rows[k] = size * diffusion(rows[k] / size, fields[k].diffusion * time)

    def rates(values: Array, time: float) -> Array:
        named, found = signals.named(values), np.zeros(values.shape)
        for k, (name, field) in enumerate(signals.fields.items()):
            if field.reaction is not None:
                what = f"the reaction of {name!r} at time {time:.6g}"
                given = field.reaction(named, tissue, time)
                found[k] = by_cell(given, what, len(graph.areas), finite=time == signals.time)
        return found

    if any(field.reaction for field in fields):
        diffuse(duration / 2)
        rows = react(rates, rows, state.mesh.is_amount, signals.time, state.time)
        diffuse(duration / 2)
    else:
        diffuse(duration)
    state.mesh.cell_values[state.mesh.living] = rows.T


def _ask_rule(state: State, tissue: Tissue) -> dict[str, Array]:
    """What the rule says, with a number for each living cell under each key."""
    signals = state.signals
    assert signals.rule is not None
    answer = signals.rule(signals.named(signals.rows()), tissue, state.time)
    if not isinstance(answer := {} if answer is None else answer, Mapping):
        raise InputError(f"a rule must return a dict or None, not {type(answer).__name__}")
    known = [*state.parameter_names, *signals.fields, *FATES]
    known += ["type"] * isinstance(state.tensions.usual, TypeTension)
    known += ["speed"] * (state.drives.find(SelfPropulsion) is not None)
    if unknown := [name for name in answer if name not in known]:
        raise InputError(f"the rule sets {unknown[0]!r}, but can set only {', '.join(known)}")
    count = len(state.mesh.slots)
    given = {name: by_cell(x, f"the rule's {name!r}", count) for name, x in answer.items()}
    for name, values in given.items():
        if name in signals.fields:
            signals.checked(name, signals.fields[name], values)
        elif name in FATES and not ((values >= 0) & (values <= 1)).all():
            raise InputError(f"the rule's {name!r} must be a mask, or probabilities from 0 to 1")
    return given


def _set_properties(state: State, given: dict[str, Array]) -> None:
    """Give the cells the parameters, types and speeds that are given: all of them, or none."""
    usual, propulsion = state.tensions.usual, state.drives.find(SelfPropulsion)
    types = drive = None
    if isinstance(usual, TypeTension) and "type" in given:
        types = TypeTension(given["type"], usual.between).types
    if propulsion is not None and "speed" in given:
        drive = replace(propulsion, speed=given["speed"])
    if parameters := {name: given[name] for name in state.parameter_names if name in given}:
        state.set_parameters(parameters)
    if types is not None:
        state.mesh.cells["type"][state.mesh.living] = types
        state.interventions += 1
    if drive is not None:
        state.drives.retune(state, drive)


def _meet_fates(state: State, fates: dict[str, Array]) -> None:
    """Let the chosen cells die or divide. Daughters get their own parameters at once."""
    mesh, chosen = state.mesh, {}
    rows = np.arange(mesh.loops.count)[mesh.living]
    for name, chances in fates.items():
        is_certain = np.isin(chances, (0, 1)).all()
        chosen[name] = rows[chances > (0 if is_certain else state.rng.random(len(rows)))].tolist()
    death.kill(state, chosen.get("die", []))
    dying, count = state.tensions.rings, len(mesh.slots)
    for cell in chosen.get("divide", []):
        if mesh.ids.item(cell) not in dying:
            divide(state, cell, "shortest")
    if len(mesh.slots) > count:
        _set_properties(state, _ask_rule(state, measure(state)[0]))

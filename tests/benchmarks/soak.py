"""Grow or drive many monolayers, check each outcome afresh, and count them.

    python tests/benchmarks/soak.py                      # 200 runs across the parameters
    python tests/benchmarks/soak.py --paper --runs 100   # seeds at the paper's parameters
    python tests/benchmarks/soak.py --driven             # random drives and line tensions
    python tests/benchmarks/soak.py --steered            # walls, clamps, fields and a rule too
    python tests/benchmarks/soak.py --confined           # growth in far too little room

It exits non-zero after any crash, hang, invalid tissue or false success.
"""

import argparse
import itertools
import sys
import time
import traceback
from collections import Counter
from functools import partial

import numpy as np

import dec
import vertexmodel as vm

# Γ, L0 and P_ext
LOWEST, HIGHEST = (0.02, 0.0, -0.2), (0.5, 4.2, 0.5)
FAULTS = "crash", "hang", "invalid tissue", "false success"


def parameter_sets(runs):
    """The corners of the range, and then points drawn evenly from it."""
    corners = list(itertools.product(*zip(LOWEST, HIGHEST, strict=True)))
    drawn = np.random.default_rng(0).uniform(LOWEST, HIGHEST, (runs, 3)).round(3).tolist()
    return (corners + drawn)[:runs]


class FalseSuccessError(Exception):
    pass


class InvalidTissueError(Exception):
    pass


def rebuilt(tissue):
    """The tissue made afresh from its plain arrays, which runs every check on it."""
    try:
        fresh = vm.Tissue(tissue.vertices, tissue.cells, tissue.box, pinned=tissue.pinned)
    except dec.InputError as error:
        raise InvalidTissueError(error) from error
    if fresh.cells != tissue.cells:
        raise InvalidTissueError("a cell is inside out")
    return fresh


def check_rest(tissue, model):
    # Mechanics has its own formula for the forces, apart from the kernel that drove the run.
    force = vm.Mechanics(rebuilt(tissue), model).force_residual
    if not force <= 1e-10:
        raise FalseSuccessError(f"{tissue} has a net force of {force:.1e}")
    return f"{tissue} with {tissue.complex.betti()[1]} loops"


def grown(model, cells, seed, watch, **options):
    tissue = vm.grow(model, cells, seed, progress=watch, **options)
    if len(tissue.cells) != cells:
        raise FalseSuccessError(f"{tissue} should have {cells} cells")
    return check_rest(tissue, model)


def random_start(cells, rng, share_of_tori):
    """A torus or a disc, which may have a wound; a disc may be pinned at its rim."""
    periodic = rng.random() < share_of_tori
    tissue = vm.voronoi(cells, periodic=periodic, seed=int(rng.integers(2**31)))
    if not periodic and rng.random() < 0.4:
        tissue = vm.Tissue(tissue.vertices, tissue.cells, pinned=tissue.rim_vertices)
    if rng.random() < 0.3:
        distances = np.hypot(*(tissue.cell_centres - tissue.cell_centres.mean(axis=0)).T)
        tissue = tissue.select(np.sort(np.argsort(distances)[rng.integers(1, 6) :]))
    return tissue


def random_model(tissue, rng):
    """A solid or a fluid, with any of the three forms of line tension, adhesion included."""
    law = vm.QuadraticEnergy(rng.choice([0.1, 0.3, 1]), round(rng.uniform(3.2, 4.1), 2))
    table = rng.uniform(-0.03, 0.15, (3, 3))
    types = rng.integers(3, size=len(tissue.cells))
    forms = (
        round(rng.uniform(-0.05, 0.2), 3),
        rng.uniform(-0.05, 0.2, len(tissue.edges)),
        vm.TypeTension(types, (table + table.T).round(3), rng.uniform(0, 0.3, 3).round(3)),
    )
    return vm.Model(law, line_tension=forms[rng.integers(3)])


def stirring(strength, tissue, time):
    """Travelling waves of shear, about as long as the tissue is wide."""
    return strength * np.sin(2 * np.pi * tissue.vertices[:, ::-1] / len(tissue.cells) ** 0.5 + time)


def random_drives(tissue, rng):
    """At least one drive, each from gentle to strong enough to melt the tissue."""

    def between(low, high):
        return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 4)

    possible = [
        vm.SelfPropulsion(between(0.01, 0.6), between(0.1, 20)),
        vm.TensionNoise(between(0.01, 0.4), between(0.1, 20)),
        vm.VertexForce(partial(stirring, between(0.01, 0.2))),
    ]
    if tissue.box is not None:
        possible.append(vm.SimpleShear(between(0.003, 0.2) * int(rng.choice([-1, 1]))))
    return [possible[k] for k in rng.permutation(len(possible))[: rng.integers(1, 4)]]


def driven(tissue, model, drives, seed, until, watch):
    """Drive a tissue, checking it all the way, and then let it come to rest."""
    simulation = vm.Simulation(tissue, model, seed, drives=drives)
    for stop in np.linspace(0, until, 41)[1:]:
        simulation.run(stop, progress=watch)
        vm.Mechanics(rebuilt(simulation.tissue), simulation.model)
        if simulation.time != stop:
            raise FalseSuccessError(f"the clock reads {simulation.time}, not {stop}")
    simulation.relax(progress=watch)
    return f"{check_rest(simulation.tissue, simulation.model)}, {len(simulation.events)} events"


def random_walls(tissue, rng):
    """A circle, some straight walls or both, each just touching the tissue."""
    walls = [vm.CircularWall(np.hypot(*tissue.vertices.T).max())] * (rng.random() < 0.6)
    for angle in rng.uniform(0, 2 * np.pi, rng.integers(0 if walls else 2, 5)):
        normal = np.array([np.cos(angle), np.sin(angle)])
        walls.append(vm.StraightWall(normal * (tissue.vertices @ normal).min(), normal))
    return walls


def check_within(tissue, walls):
    for wall in walls:
        if isinstance(wall, vm.CircularWall):
            gaps = wall.radius - np.hypot(*tissue.vertices.T)
        else:
            gaps = (tissue.vertices - wall.point) @ wall.normal
        if gaps.min() < -1e-9:
            raise FalseSuccessError(f"a vertex is {-gaps.min():.1e} beyond {wall}")


def steered(tissue, model, drives, seed, until, watch):
    """Let a signal swell cells against any walls while they divide and die, and then relax."""
    rng = np.random.default_rng([seed, 1])
    walls = random_walls(tissue, rng) if tissue.box is None else []
    swelling, births, deaths = rng.uniform(0, (1, 0.004, 0.003))

    def rule(fields, tissue, time):
        return {"a0": 1 + swelling * fields["level"], "divide": births, "die": deaths}

    def follow(fields, tissue, time):
        return np.tanh(fields["signal"] / tissue.cell_areas) - fields["level"]

    simulation = vm.Simulation(tissue, model, seed, drives=drives, walls=walls, rule=rule)
    amounts = 4.0 * (tissue.ids % 4 == 0)
    simulation.add_field("signal", amounts, diffusion=10 ** rng.uniform(-2, 2))
    simulation.add_field("level", 0, "value", reaction=follow)
    if walls and not tissue.pinned.any() and rng.random() < 0.5:
        probe = [np.hypot(*tissue.vertices.T).argmin()]
        simulation.add_clamp("probe", probe, lambda time: (0.5 * np.sin(time / 3), 0))
    for stop in np.linspace(0, until, 41)[1:]:
        simulation.run(stop, progress=watch)
        check_within(rebuilt(simulation.tissue), walls)
        signal = simulation.fields["signal"]
        if signal.min() < 0 or abs(signal.sum() / amounts.sum() - 1) > 1e-12:
            raise FalseSuccessError(f"amounts from {signal.min()} add up to {signal.sum()}")
    simulation.relax(progress=watch)
    check_within(simulation.tissue, walls)
    events = Counter(event.kind for event in simulation.events)
    counts = f"{events['division']} divisions, {events['t2']} T2s, {events['ablation']} ablations"
    return f"{check_rest(simulation.tissue, simulation.model)}, {len(walls)} walls, {counts}"


def confinement(kind, area, rng):
    """A few cells that are held to about this area, and any walls that hold them."""
    if kind == "circle":
        return vm.hexagonal_patch(area=area / 12), [vm.CircularWall((area / np.pi) ** 0.5)]
    if kind == "polygon":
        sides = rng.integers(3, 7)
        apothem = (area / sides / np.tan(np.pi / sides)) ** 0.5
        angles = rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(sides) / sides
        normals = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        return vm.hexagonal_patch(area=area / 16), [
            vm.StraightWall(-apothem * n, n) for n in normals
        ]
    patch = vm.hexagonal_patch(area=area / 7)
    return vm.Tissue(patch.vertices, patch.cells, pinned=patch.rim_vertices), []


def confined(tissue, model, walls, cells, seed, watch, **options):
    """Grow until the cells are squeezed, with two frames on the way."""
    simulation = vm.Simulation(tissue, model, seed, walls=walls)
    times = options["cycle_time"] * np.log2(cells / 7) * np.array([0.5, 0.85])
    for frame in simulation.grow(cells, frames=times, progress=watch, **options):
        check_within(rebuilt(frame.tissue), walls)
        if options["method"] == "quasistatic":
            check_rest(frame.tissue, frame.model)
    check_within(simulation.tissue, walls)
    return f"{check_rest(simulation.tissue, model)}, {len(simulation.events)} events"


def outcome(work, patience):
    """How one run ended, and the details."""
    deadline = time.process_time() + patience

    def watch(_):
        if time.process_time() > deadline:
            raise TimeoutError

    try:
        try:
            return "at rest", work(watch=watch)
        except dec.ConvergenceError as error:
            rebuilt(error.state)
            return type(error).__name__, str(error)
    except InvalidTissueError as error:
        return "invalid tissue", str(error)
    except FalseSuccessError as error:
        return "false success", str(error)
    except TimeoutError:
        return "hang", f"still running after {patience} s"
    except Exception:
        return "crash", traceback.format_exc()


def planned(seed, options):
    """The run of this seed, in words and as a function."""
    if options.driven or options.steered:
        rng = np.random.default_rng(seed)
        tissue = random_start(options.cells, rng, 0.25 if options.steered else 0.6)
        model, drives = random_model(tissue, rng), random_drives(tissue, rng)
        work = partial(
            steered if options.steered else driven, tissue, model, drives, seed, options.until
        )
        return f"{tissue} {model} {drives}", work
    growth = {"method": options.method, "cycle_time": options.cycle_time}
    if options.confined:
        rng = np.random.default_rng(seed)
        law = vm.QuadraticEnergy(rng.choice([0.1, 0.3, 1]), round(rng.uniform(2.5, 4), 2))
        kind, room = rng.choice(["circle", "circle", "polygon", "pins"]), rng.uniform(0.3, 0.7)
        tissue, walls = confinement(kind, room * options.cells, rng)
        work = partial(confined, tissue, vm.Model(law), walls, options.cells, seed, **growth)
        return f"{law} in an area of {room:.2f} each, {kind}", work
    gamma, l0, p_ext = (0.2, 0.75, 0.2) if options.paper else parameter_sets(seed + 1)[seed]
    model = vm.Model(vm.QuadraticEnergy(gamma, l0), p_ext)
    return f"{gamma=} {l0=} {p_ext=}", partial(grown, model, options.cells, seed, **growth)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cells", type=int, default=112)
    parser.add_argument("--paper", action="store_true", help="vary only the seed")
    parser.add_argument("--driven", action="store_true", help="drive tissues instead of growing")
    parser.add_argument("--steered", action="store_true", help="add walls, fields and a rule")
    parser.add_argument("--confined", action="store_true", help="grow within walls or pins")
    parser.add_argument("--until", type=float, default=40, help="how long to drive each")
    parser.add_argument("--method", default="quasistatic")
    parser.add_argument("--cycle-time", type=float, default=1000)
    parser.add_argument("--patience", type=float, default=120, help="CPU seconds for each run")
    options, counts = parser.parse_args(), Counter()
    # Compiling must not count against the first run's patience.
    outcome(planned(options.first, options)[1], options.patience)
    for seed in range(options.first, options.first + options.runs):
        (words, work), start = planned(seed, options), time.process_time()
        name, details = outcome(work, options.patience)
        counts[name] += 1
        print(f"{seed=} {words} {time.process_time() - start:.1f} s, {name}: {details}", flush=True)
    print(", ".join(f"{name}: {counts[name]}" for name in dict.fromkeys([*counts, *FAULTS])))
    return any(counts[name] for name in FAULTS)


if __name__ == "__main__":
    sys.exit(main())

"""Score force inference against known forces, and print the tables of the manual.

DEC_TEST_DATA=FOLDER python -m tests.benchmarks.accuracy [TABLE ...]
"""

import os
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import tifffile

import vertexmodel as vm
from tests.inference import contrasts, truths

STYLES = {"labels": lambda labels: labels, "outlines": truths.outlined, "jittered": truths.jittered}
WIDTHS, SEEDS = (20, 40), range(5)
# No number in the method was tuned on these seeds.
FRESH, FRESH_FOR_POOLING = range(200, 210), range(300, 320)
DATA = Path(os.environ["DEC_TEST_DATA"]) if "DEC_TEST_DATA" in os.environ else None


def inferred(labels, style):
    """The inference from one style of image, with the ids of the labels."""
    document = vm.load(STYLES[style](labels))
    traced = document.tissue
    columns, rows = np.rint(traced.cell_centres).astype(int).T
    ids, first = labels[rows, columns], np.unique(labels[rows, columns], return_index=True)[1]
    ids = np.where(np.isin(np.arange(len(ids)), first), ids, 10**6 + np.arange(len(ids)))
    tissue = vm.Tissue(traced.vertices, traced.cells, ids=ids)
    return vm.infer(vm.Document(tissue, samples=document.samples))


def line(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def pairs(scores, field, form=".3f"):
    return " / ".join(format(getattr(score, field), form) for score in scores)


def summary(scores):
    covers = pairs(scores, "within_one", ".0%"), pairs(scores, "within_two", ".0%")
    return pairs(scores, "correlation"), pairs(scores, "error", ".0%"), *covers


def published(data):
    for folder in sorted((data / "inference").iterdir()):
        images = [tifffile.imread(folder / f"labels_{width}.tif") for width in WIDTHS]
        for style in STYLES:
            scores = [truths.against_table(inferred(labels, style), folder) for labels in images]
            line(f"`{folder.name}`", style, "tension", *summary(scores))
        if (folder / "foam.dmp").exists():
            score = truths.against_table(vm.infer(folder / "foam.dmp"), folder)
            line(f"`{folder.name}`", "the dump", "tension", *summary([score]))


def simulated():
    def scored(state, style, width):
        if style == "exact":
            return truths.against(vm.infer(state.tissue), state)
        labels, placed = truths.drawn(state, width)
        return truths.against(inferred(labels, style), state, placed)

    states = [truths.varied(300, seed) for seed in SEEDS]
    for style in (*STYLES, "exact"):
        widths = WIDTHS if style in STYLES else [None]
        runs = [[scored(state, style, width) for state in states] for width in widths]
        for field in runs[0][0]:
            means = [truths.Score(*np.mean([run[field] for run in row], axis=0)) for row in runs]
            line("the paper's model", style, field, *summary(means))


def header(*names):
    print()
    line(*names)
    line(*["---"] * len(names))


def resting():
    header("Tissue", "Input", "Field", "Correlation", "Median error", "Within 1 sd", "Within 2 sd")
    simulated()
    if DATA:
        published(DATA)


def over_seeds(runs):
    """From scores by width and seed: mean and worst correlations, then shares within 2 sd."""
    means, worst = ([truths.Score(*of(row, axis=0)) for row in runs] for of in (np.mean, np.min))
    correlations = (pairs(x, "correlation", ".2f") for x in (means, worst))
    return *correlations, *(pairs(x, "within_two", ".0%") for x in (means, worst))


SEEDED = "Correlation", "Worst", "Within 2 sd", "Worst"


def moving():
    header("Drive", "Net force, true; found", "Field", *SEEDED)
    for drive in truths.DRIVES:
        states, runs, found_sizes = [truths.moving(drive, seed) for seed in FRESH], [], []
        for width in WIDTHS:
            runs.append([])
            for state in states:
                labels, placed = truths.drawn(state, width)
                found = vm.infer(labels)
                runs[-1].append(truths.against(found, state, placed))
                found_sizes.append(found.imbalance)
        sizes = f"{np.mean([*map(truths.imbalance, states)]):.0%}; {np.mean(found_sizes):.0%}"
        for field in ("tension", "couple"):
            line(drive, sizes, field, *over_seeds([[run[field] for run in row] for row in runs]))


def uneven():
    header("Foam", "Largest area over least", *SEEDED)
    for name, make, size in [
        ("tapering", truths.tapering_foam, 18),
        ("ringed", truths.ringed_foam, 120),
    ]:
        scores, ratios = [], []
        for seed in FRESH:
            labels, tension = make(size, 20, seed)
            found = vm.infer(labels)
            scores.append(truths.against_foam(found, tension)[0])
            ratios.append(found.tissue.cell_areas.max() / found.tissue.cell_areas.min())
        line(name, f"{min(ratios):.0f} to {max(ratios):.0f}", *over_seeds([scores]))


def curved():
    header("Height map", "Field", *SEEDED)
    runs = {"none": [], "exact": [], "in steps": []}
    for seed in FRESH[:5]:
        state = truths.varied(300, seed)
        labels, heights, *unrolling = truths.on_cylinder(state, 40, turn=seed)
        for name, height in zip(runs, (None, heights, 10 * np.rint(heights / 10)), strict=True):
            found = vm.infer(labels, height=height)
            runs[name].append(truths.against_cylinder(found, state, *unrolling))
    for name, row in runs.items():
        for field in ("tension", "couple"):
            line(name, field, *over_seeds([[run[field] for run in row]]))


def pooled():
    scores = "Bias", "Within 2 sd", "Over 3 sd", "Worst miss"
    header("Tissue", "Pattern", "True effect", "Mean sd", *scores)
    for drive in (None, *truths.DRIVES):
        for pattern in contrasts.PATTERNS:
            answers = [
                contrasts.Picture(*contrasts.patterned(pattern, seed, drive)).answer(pattern, seed)
                for seed in FRESH_FOR_POOLING
            ]
            values, errors, true = np.array(answers).T
            sizes = f"{true.mean():.3f}", f"{errors.mean():.3f}"
            misses = (values - true) / true.mean()
            bias = f"{misses.mean():+z.0%} ± {misses.std(ddof=1) / len(misses) ** 0.5:.0%}"
            shares = abs(values - true) < 2 * errors, abs(values) > 3 * errors
            worst = f"{np.max(abs(values - true) / errors):.1f} sd"
            shares = (f"{x.mean():.0%}" for x in shares)
            line(drive or "at rest", pattern, *sizes, bias, *shares, worst)


def controls():
    questions = "cable", "patch", "polarity", "unrelated stain"
    header("Uniform tension", *questions)
    for drive in (None, "motility"):
        alarms = []
        for seed in FRESH_FOR_POOLING:
            picture = contrasts.Picture(*contrasts.unpatterned(seed, drive))
            answers = [picture.answer(question, seed) for question in questions]
            alarms.append([abs(value) > 2 * sd for value, sd, _ in answers])
        line(drive or "at rest", *(f"{x:.0%}" for x in np.mean(alarms, axis=0)))


def _by_labels(found, values):
    keys = map(frozenset, truths.edge_labels(found.tissue).tolist())
    return {key: x for key, x in zip(keys, values, strict=True) if 0 not in key and np.isfinite(x)}


def _agreement(first, second):
    shared = first.keys() & second.keys()
    return np.corrcoef([[table[key] for key in shared] for table in (first, second)])[0, 1]


def real():
    if not DATA:
        return
    header("Image", "Cells", "Imbalance", "Spread; median sd", "Bulges from junctions", "From size")
    others = "epitools_touching_labels", "maize_labels", "deproj_outlines"
    for name in (*truths.EPITHELIA, *others):
        found = vm.infer(DATA / "images" / f"{name}.tif", frame=5 if "movie" in name else None)
        inner = ~found.tissue.rim_edges
        spread = np.nanstd(found.edge_tension[inner]), np.nanmedian(found.edge_tension_sd[inner])
        scores = (f"{x:.2f}" for x in truths.bulge_scores(found))
        sizes = (
            str(len(found.tissue.cells)),
            f"{found.imbalance:.0%}",
            "{:.0%}; {:.0%}".format(*spread),
        )
        line(f"`{name}`", *sizes, *scores)

    header(
        "Between consecutive frames of `epicure_tracked_labels_movie`", "Least", "Median", "Most"
    )
    movie = DATA / "images" / "epicure_tracked_labels_movie.tif"
    frames = [vm.infer(movie, frame=number) for number in range(vm.count_frames(movie))]
    for name, of in {
        "tension": lambda x: x.edge_tension,
        "length": lambda x: x.tissue.edge_lengths,
    }.items():
        tables = [_by_labels(found, of(found)) for found in frames]
        scores = [_agreement(*pair) for pair in pairwise(tables)]
        line(f"correlation of {name}", *(f"{x:.2f}" for x in np.quantile(scores, [0, 0.5, 1])))


TABLES = {
    table.__name__: table for table in (moving, resting, uneven, real, curved, pooled, controls)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()

"""Score force inference against known forces, and print the tables of the manual.

DEC_TEST_DATA=FOLDER python -m tests.benchmarks.accuracy
"""

import os
from pathlib import Path

import numpy as np
import tifffile

import vertexmodel as vm
from tests.inference import truths

STYLES = {"labels": lambda labels: labels, "outlines": truths.outlined, "jittered": truths.jittered}
WIDTHS, SEEDS = (20, 40), range(5)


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


if __name__ == "__main__":
    line("Tissue", "Input", "Field", "Correlation", "Median error", "Within 1 sd", "Within 2 sd")
    line(*["---"] * 7)
    simulated()
    if "DEC_TEST_DATA" in os.environ:
        published(Path(os.environ["DEC_TEST_DATA"]))

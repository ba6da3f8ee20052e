"""From an image of labels to every inferred field and its error bar."""

import numpy as np

import vertexmodel as vm


def infer(clock, labels):
    vm.infer(np.kron(np.arange(1, 37).reshape(6, 6), np.ones((9, 9), dtype=int)))  # loads modules
    with clock:
        found = vm.infer(labels)
    return np.nanmean(found.edge_tension_sd)

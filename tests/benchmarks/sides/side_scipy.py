"""The eight potentials as eight calls of `spsolve`, on matrices that are assembled beforehand."""

import numpy as np
from scipy.sparse.linalg import spsolve
from side_ours import tissue_of


def potentials(clock, field, repeats, **data):
    tissue, problems = tissue_of(**data), []
    for name, sign, operator in [
        ("V", -1, "div_v_tilde"),
        ("V", 1, "curl_v_tilde"),
        ("F", -1, "div_c"),
        ("F", 1, "curl_c"),
        ("T", -1, "div_v"),
        ("T", 1, "CURL_v"),
        ("C", -1, "div_c_tilde"),
        ("C", 1, "CURL_c_tilde"),
    ]:
        laplacian = tissue.laplacian(name)
        weights = laplacian.source.metric.weights
        # The Laplacians on vertices have a free constant, so one value is held at zero.
        held = int(name in "VT")
        load = sign * weights * tissue.operators[operator](field).values
        problems.append((laplacian.weak_matrix[held:, held:].tocsc(), load[held:], held, weights))
    with clock:
        solutions = [spsolve(matrix, load) for matrix, load, _, _ in problems]
    results = []
    for solution, (_, _, held, weights) in zip(solutions, problems, strict=True):
        values = np.r_[[0] * held, solution]
        results.append(values - held * np.average(values, weights=weights))
    return np.concatenate(results)

"""Scores from pairwise comparisons, and how much of the data no ranking can explain."""

from pathlib import Path

import networkx as nx
from matplotlib import pyplot

import dec

# (a, b, margin): tasters preferred b to a by that margin.
graph = nx.DiGraph()
graph.add_weighted_edges_from(
    [
        ("apple", "pear", 2),
        ("pear", "plum", 3),
        ("plum", "apple", -2),
        ("plum", "fig", 1),
        ("fig", "mango", 2),
        ("pear", "mango", 8),
        ("lime", "apple", 1),
    ]
)
K = dec.CellComplex.from_networkx(graph, cliques=True)
X = dec.DeRham(K)
margins = X.space(1)([margin for _, _, margin in graph.edges(data="weight")])
parts = X.decompose(margins)
scores = dict(zip(K.labels, parts.exact_potential.values, strict=True))
shares = {
    "ranking": (parts.exact.norm() / margins.norm()) ** 2,
    "triangles": (parts.coexact.norm() / margins.norm()) ** 2,
    "longer loops": (parts.harmonic.norm() / margins.norm()) ** 2,
}


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    places = nx.kamada_kawai_layout(graph.to_undirected(), weight=None)
    nx.draw(graph, places, left, with_labels=True, node_size=1300, node_color="wheat", font_size=10)
    nx.draw_networkx_edge_labels(
        graph, places, nx.get_edge_attributes(graph, "weight"), rotate=False, ax=left
    )
    left.margins(0.1)
    order = sorted(scores, key=scores.get)
    right.barh(order, [scores[name] for name in order])
    right.set(xlabel="score", title=f"The ranking explains {shares['ranking']:.0%}")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "ranking.png", dpi=80)

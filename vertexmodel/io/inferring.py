"""Inference from anything that can be read."""

from typing import Unpack

from dec import InputError
from dec.errors import require_type
from vertexmodel.inference.forces import check_options, check_tissue, infer_forces
from vertexmodel.inference.measurement.preparation import Observed
from vertexmodel.inference.model.choice import Options
from vertexmodel.inference.result import Inference
from vertexmodel.io.companion_images import Companion
from vertexmodel.io.document import Document
from vertexmodel.io.files import load
from vertexmodel.io.heights import SMOOTHING, check_height_options, read_surface
from vertexmodel.io.options import ReadOptions, Source, given_options, lists_read_options
from vertexmodel.tissue.tissue import Tissue


@lists_read_options
def infer(
    source: "Source | Document | Tissue",
    *,
    edges: str = "auto",
    tension: float = 1.0,
    balance: str = "auto",
    height: Companion | None = None,
    z_step: float | None = None,
    height_smoothing: float = SMOOTHING,
    **options: Unpack[ReadOptions],
) -> Inference:
    """Find tensions, pressures, stresses, couples and potentials from shape, with error bars.

    This needs no energy. It assumes that each edge has a tension and each cell a pressure, and
    that these nearly balance at every junction.

    Parameters
    ----------
    source
        A segmented image or a mesh, as a path, an array, a `Document` or a `Tissue`. The last two
        are already read, so they take none of the reader's options, such as `scale`.
    edges
        "arcs" that obey Laplace's law, "straight", or "auto" to let the data choose.
    tension
        The mean tension of edges between two cells, which shape cannot show, in any unit.
    balance
        "auto" lets forces miss balance by an amount that the data choose, as they do in a tissue
        that moves. "exact" assumes rest, and moves junctions until forces balance.
    height
        The height of a curved tissue at each pixel of its image, as a path or an array. NaN marks
        a gap, and so does 0 if it lies far below the heights beside it. For a movie, give one map
        or one for each frame. By default the tissue is flat.
    z_step
        The microns in one unit of `height`, which needs the size of a pixel. By default heights
        are in pixel widths.
    height_smoothing
        Waves in the height map that are shorter than this many cell widths are smoothed away.

    Returns
    -------
    Inference
        Each field with its standard deviation, such as `edge_tension` and `edge_tension_sd`.
        What shape cannot show, such as the tensions on the outer rim, is NaN. An image's lengths
        are in pixel widths times `scale`, even if `pixel_size` is given.

    Raises
    ------
    dec.InputError
        If there are too few cells, or they do not touch.
    dec.ConvergenceError
        If exact balance is sought and not found.

    References
    ----------
    S. Ishihara and K. Sugimura, "Bayesian inference of force dynamics during morphogenesis",
    Journal of Theoretical Biology 313, 201–211 (2012).

    Examples
    --------
    >>> import vertexmodel as vm
    >>> model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
    >>> tissue = vm.relax(vm.voronoi(40, area=model.resting_area), model)
    >>> found = vm.infer(tissue)
    >>> found.edge_tension.shape == (len(tissue.edges),), found.imbalance
    (True, 0.0)
    """
    check_options(Options(edges, balance), tension)
    check_height_options(height is not None, z_step, height_smoothing)
    if isinstance(source, Document | Tissue):
        if given := given_options(options):
            raise InputError(f"{next(iter(given))}= applies to a file or an image, not to a tissue")
        document = source if isinstance(source, Document) else Document(source)
    else:
        document = load(source, **options)
    tissue, samples, surface, notes = document.tissue, document.samples, None, document.notes
    if (earlier := document.inference) is not None:
        # The junctions of a saved result have already moved, so start again from those measured.
        tissue, samples, surface = earlier.measured, earlier.samples, earlier._solution.seen.surface
        if surface is not None:
            notes += ("measured on the surface of the height map that the file holds",)
    require_type(tissue, Tissue)
    check_tissue(tissue)
    _check_touching(tissue)
    if height is not None:
        surface, of_surface = read_surface(height, document, z_step, height_smoothing)
        notes += tuple(of_surface)
    seen = Observed.of(tissue, samples, surface, notes)
    return infer_forces(seen, Options(edges, balance), float(tension))


def _check_touching(tissue: Tissue) -> None:
    cells = tissue.cells
    apart = int((cells.sum(1.0 * ~tissue.rim_edges[cells.side_edges]) == 0).sum())
    if apart > max(len(cells) / 2, 1) and tissue.rim_vertices.all():
        which = "the" if apart == len(cells) else f"{apart} of the"
        raise InputError(
            f"{which} {len(cells)} cells do not touch, so no junction shows their forces; if these "
            "are nuclei, segment the cells' membranes instead"
        )

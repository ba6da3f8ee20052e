"""VTU files for ParaView. meshio would leave out the box, and loop over cells of mixed sizes."""

import base64
from pathlib import Path

import numpy as np

from dec.arrays import Array
from dec.geometry.periodic import image_shifts
from dec.io.atomic import write_texts
from dec.topology.polygons import Polygons
from vertexmodel.mechanics.measures.fields import Fields
from vertexmodel.tissue.tissue import Tissue

_LINE, _POLYGON = 3, 7
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "b": ("UInt8", "u1")}


def write_vtu(path: Path, tissue: Tissue, fields: Fields) -> None:
    """Write the cells to `path`, and the edges to `NAME_edges.vtu` beside it."""
    tails = tissue.vertices[tissue.edges[:, 0]]
    ends = np.stack([tails, tails + tissue.edge_vectors], axis=1).reshape(-1, 2)
    cells = _grid(
        tissue, tissue.cells, tissue.outlines.positions, _POLYGON, fields.cells, fields.vertices
    )
    edges = _grid(tissue, Polygons.of(tissue.edges), ends, _LINE, fields.edges, {})
    write_texts({path: cells, path.with_stem(f"{path.stem}_edges"): edges})


def _grid(
    tissue: Tissue,
    cells: Polygons,
    positions: Array,
    cell_type: int,
    on_cells: dict[str, Array],
    on_vertices: dict[str, Array],
) -> str:
    points, corners, box = tissue.vertices, cells.corner_vertices.copy(), ""
    if tissue.box is not None:
        # Cells are drawn whole, on copies of the vertices that lie across the box.
        shifts = image_shifts(points[corners] - positions, tissue.box)
        across = shifts.any(axis=1)
        copies, ranks = np.unique(np.c_[corners, shifts][across], axis=0, return_inverse=True)
        corners[across] = len(points) + ranks.ravel()
        sources = np.r_[np.arange(len(points)), copies[:, 0]]
        points = np.r_[points, points[copies[:, 0]] + copies[:, 1:] @ tissue.box]
        on_vertices = {name: x[sources] for name, x in on_vertices.items()} | {"vertex": sources}
        box = f"<FieldData>\n{_arrays({'periodic_box': tissue.box.ravel()})}</FieldData>\n"
    types = np.full(len(cells), cell_type, dtype=np.uint8)
    layout = {"connectivity": corners, "offsets": cells.offsets[1:], "types": types}
    return (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
        f'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n{box}'
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'
        f"<Points>\n{_arrays({'Points': points})}</Points>\n"
        f"<Cells>\n{_arrays(layout)}</Cells>\n"
        f"<PointData>\n{_arrays(on_vertices)}</PointData>\n"
        f"<CellData>\n{_arrays(on_cells)}</CellData>\n"
        "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    )


def _arrays(arrays: dict[str, Array]) -> str:
    lines = []
    for name, values in arrays.items():
        # ParaView knows vectors and tensors by their three and nine components.
        values = np.pad(values, [(0, 0)] + [(0, 1)] * (values.ndim - 1))
        label, code = _TYPES["b" if values.dtype == np.uint8 else values.dtype.kind]
        raw = values.astype(code).tobytes()
        text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
        components = f' NumberOfComponents="{values[0].size}"' if values.ndim > 1 else ""
        lines.append(
            f'<DataArray type="{label}" Name="{name}" NumberOfTuples="{len(values)}"{components} '
            f'format="binary">{text}</DataArray>\n'
        )
    return "".join(lines)

import numpy as np
import pytest

import vertexmodel as vm
from dec.geometry.plane.tilings import Tiling
from dec.topology import Polygons
from tests.strategies import assert_close


def test_the_centroid_of_a_trapezium():
    tiling = Tiling(np.array([(0, 0), (2, 0), (1, 1), (0, 1.0)]), Polygons.of([[0, 1, 2, 3]]))
    assert_close(tiling.centroids(), [(7 / 9, 4 / 9)])


@pytest.mark.slow
@pytest.mark.parametrize("periodic", [False, True])
def test_lloyds_smoothing_gives_mostly_hexagons(periodic):
    plain, lloyd = (
        vm.voronoi(150, periodic=periodic, smoothing=100, lloyd=choice) for choice in (False, True)
    )
    assert np.mean(plain.cells.sizes == 6) < 0.55
    assert np.mean(lloyd.cells.sizes == 6) > 0.7
    assert lloyd.cell_areas.std() < plain.cell_areas.std()

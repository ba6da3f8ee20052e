"""The areas of an image's cells, from a traced tissue and from scikit-image."""

from skimage.measure import regionprops_table

import vertexmodel as vm


def traced(clock, labels, image):
    for _ in range(3):
        with clock:
            tissue = vm.load(image).tissue
    return tissue.cell_areas


def measured(clock, labels, image):
    for _ in range(3):
        with clock:
            table = regionprops_table(labels, properties=("area", "perimeter"))
    return table["area"]

"""From a segmented image to a tissue: pixels, then regions, their boundaries, and polygons."""

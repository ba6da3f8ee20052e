"""From segmented pixels to polygons: regions, then their boundaries, then straight sides."""

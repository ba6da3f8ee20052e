"""The pixels of image files, frame by frame."""

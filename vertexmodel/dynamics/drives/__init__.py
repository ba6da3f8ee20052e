"""What keeps a tissue moving: each drive adds to the forces, or moves the box."""

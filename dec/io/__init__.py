"""Files and images, and the guards on reading and writing them."""

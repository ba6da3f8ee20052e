"""Energies, forces, stresses, couple stresses and their potentials."""

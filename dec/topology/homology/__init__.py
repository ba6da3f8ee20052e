"""Exact homology, and the trees and cotrees that pick its representatives."""

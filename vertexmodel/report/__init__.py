"""Figures, tables and the HTML report of an analysis."""

"""Plots, and the captioned figures of the reports."""

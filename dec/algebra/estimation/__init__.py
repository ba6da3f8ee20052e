"""Least-norm estimates under Gaussian priors, with their evidence and their uncertainty."""

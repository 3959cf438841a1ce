"""Fitting, condensing, cross-validation and metrics."""

"""Measuring the real loop against the simulated boards, for `myoctl bench`."""

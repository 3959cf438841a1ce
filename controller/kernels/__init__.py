"""Compiled kernels over arrays. No I/O, and no allocation: callers own every buffer."""

"""The HTML reports of `evaluate` and `compare`."""

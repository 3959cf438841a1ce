"""Bench tests: scenarios that say what should happen, played through the whole loop."""

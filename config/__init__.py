"""Presets, example rigs and system files, installed as `myoctl_config`."""

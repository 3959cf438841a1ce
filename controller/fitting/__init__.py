"""Fitting the controller to a wearer: guided calibration, and tests of control in use."""

"""Scenario models, one package each, with their calibration. Internal."""

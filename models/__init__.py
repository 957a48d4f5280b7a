"""Scenario models, their calibration, and valuation on their paths. Internal."""

"""Regulations: sourced factors as data, and their formulas as pure functions. Internal."""

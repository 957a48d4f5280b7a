"""Numba loops on plain arrays. Paths lie along the last axis, so that loops vectorise across them. Internal."""

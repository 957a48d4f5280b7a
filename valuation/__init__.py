"""A book on a curve or on a path. Internal."""

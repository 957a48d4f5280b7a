"""Income strategies."""

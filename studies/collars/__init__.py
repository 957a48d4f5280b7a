"""Swaption premiums and zero-cost collars."""

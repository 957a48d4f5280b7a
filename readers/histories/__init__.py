"""Files of dated quotes."""

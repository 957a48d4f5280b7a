"""How the layout of a user's file is found: its format, its cells, its header, and what its titles mean."""

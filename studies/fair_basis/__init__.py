"""The fair bond-CDS basis."""

"""`python -m tenorcube`."""

from tenorcube._cli import program

raise SystemExit(program())

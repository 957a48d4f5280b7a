"""`python -m tenorcube`."""

from tenorcube._cli import main

raise SystemExit(main())

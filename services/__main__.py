"""`python -m services` is the `fleettwin` command."""

from services.cli import main

main()

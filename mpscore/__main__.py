"""`python -m mpscore`."""

from mpscore.cli import main

main()

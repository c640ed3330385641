"""`python -m layercast`. It is installed beside the three packages."""

from layercast.orchestrator.cli import main

main()

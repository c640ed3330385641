import pytest
import typer.main

from layercast.orchestrator.cli import app


@pytest.fixture(scope="session")
def commands():
    app.register(app.COMMANDS)
    return typer.main.get_command(app.app).commands

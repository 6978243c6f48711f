"""The `lotplan` command."""

from importlib import import_module
from pathlib import Path

import click


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return ["solve", "serve"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "serve":
            command: click.Command = import_module("lotplan_cli.serve").serve
            return command
        return super().get_command(ctx, cmd_name)


@click.group(cls=_Commands)
def main() -> None:
    """Plan the order and size of lots on one production line."""


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True)
@click.option("--server")
def solve(file: Path, as_json: bool, server: str | None) -> None:
    """Find the cheapest plan for FILE."""
    from google.protobuf import json_format

    from lotplan.v1 import planner_pb2 as pb

    request = json_format.Parse(file.read_text(encoding="utf-8"), pb.SolveRequest())
    planner = import_module("lotplan").Client(server) if server else import_module("lotplan_server").Planner()
    response = planner.solve(request)
    click.echo(json_format.MessageToJson(response) if as_json else response)
    raise SystemExit(0 if response.HasField("plan") else 1)

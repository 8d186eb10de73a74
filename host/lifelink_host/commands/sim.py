from typing import Annotated

from rich.console import Console
from typer import Argument, Option

from lifelink_host import scenarios
from lifelink_host import sim_options as options
from lifelink_host.report import JsonLines, Timeline
from lifelink_host.sim.boards import DEFAULT_BOARD


def sim(
    scenario: Annotated[str, Argument(help="One of: " + ", ".join(scenarios.names()))] = "story",
    board: options.Board = DEFAULT_BOARD,
    settings: options.SettingsFile = None,
    assignments: options.Assignments = None,
    seconds: Annotated[float | None, Option(min=0, help="How long to run.")] = None,
    vm: options.Vm = None,
    as_json: options.Json = False,
    plugins: options.Plugins = None,
    drive: options.DriveFolder = None,
) -> None:
    """Boot the firmware on a virtual board and play a synthetic scenario."""
    chosen = scenarios.find(scenario)
    setup = options.Setup(board, settings, assignments, vm, plugins, drive)
    simulation = setup.simulation(chosen.settings)
    chosen.stage(simulation)
    if as_json:
        simulation.listeners.append(JsonLines())
    else:
        console = Console(highlight=False)
        console.print(f"[bold]{chosen.about}[/] (synthetic signals, virtual board)")
        simulation.listeners.append(Timeline(console))
    simulation.run(chosen.seconds if seconds is None else seconds)

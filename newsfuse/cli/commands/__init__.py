"""One file for each command. Each imports what it needs when it runs, so that `--help` answers at once."""

from typing import Annotated

import typer

from newsfuse import __version__
from newsfuse.cli.commands.backtest import backtest
from newsfuse.cli.commands.check import check
from newsfuse.cli.commands.explain import explain
from newsfuse.cli.commands.fit import fit
from newsfuse.cli.commands.forecast import forecast
from newsfuse.cli.commands.levels import levels
from newsfuse.cli.commands.predict import predict
from newsfuse.cli.commands.project import project
from newsfuse.cli.commands.simulate import simulate
from newsfuse.cli.flags import MORE_FILES
from newsfuse.cli.help import Command, Group

app = typer.Typer(cls=Group, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"newsfuse {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: newsfuse fit sales.csv --b 9 --h 1, then newsfuse predict")
def newsfuse(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", is_eager=True, callback=_show_version)
    ] = False,
) -> None:
    """How much each store should order, learned from the sales of the whole chain."""


_EXAMPLES = {
    fit: "sales.csv --b 9 --h 1",
    predict: "--future plan.csv -o orders.csv",
    explain: "--store 17",
    backtest: "sales.csv --b 9 --h 1 --from 2019-01-01 -o orders.csv",
    simulate: "sales.csv --items items.csv --from 2024-01-01 -o shelf.csv",
    forecast: "sales.csv --periods 28 --quantiles 0.1,0.5,0.9 -o forecast.csv",
    project: "--periods 84 --stock stock.csv -o purchases.csv -o purchases.html",
    levels: "--for odoo -o rules.csv",
    check: "sales.csv",
}
for command, example in _EXAMPLES.items():
    settings = MORE_FILES if command in (predict, explain, project, levels) else None
    epilog = f"Example: newsfuse {command.__name__} {example}"
    app.command(cls=Command, epilog=epilog, context_settings=settings)(command)

"""Only train, as LightningCLI does, with --config RECIPE."""

from seizurenet.cli.lightning import add_arguments, run

__all__ = ["add_arguments", "run"]
TAKES_OVERRIDES = True

"""`fit`, `validate` and `test`: Lightning's commands, on the same recipes as `run`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from seizurenet.runtime.memory import keep_freed_memory


def add_arguments(parser: ArgumentParser) -> None:
    shortened = ("skip_null", "skip_default")
    parser.add_argument(
        "--print_config",
        nargs="?",
        const="all",
        choices=("all", *shortened),
        help="print the options, and stop",
    )
    brief = parser.format_help

    def with_options() -> str:
        from seizurenet.experiment.recipe.options import DEFAULT_TASK, parser_for

        return brief() + parser_for(DEFAULT_TASK, True).format_help().partition("\n\n")[2]

    parser.format_help = with_options  # type: ignore[method-assign]


def run(options: Namespace) -> None:
    from seizurenet.experiment.recipe.config import as_yaml, resolved
    from seizurenet.experiment.stages import run_stage

    config = resolved("", {}, options.overrides, options.command)
    if options.print_config == "skip_default":
        config = _without(config, resolved("", {}, [], options.command))
    if options.print_config:
        print(as_yaml(_without(config) if options.print_config == "skip_null" else config), end="")
        return
    keep_freed_memory()
    run_stage(options.command, config)


def _without(config: Any, usual: Any = None) -> Any:
    if not isinstance(config, dict) or "class_path" in config:
        return config
    usual = usual if isinstance(usual, dict) else {}
    return {k: _without(v, usual.get(k)) for k, v in config.items() if v != usual.get(k)}

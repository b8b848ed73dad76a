"""List the recipes, or print one."""

from argparse import ArgumentParser, Namespace

from seizurenet.reports.text import text_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?")


def run(options: Namespace) -> None:
    from seizurenet.experiment.recipe.built_in import built_in, find, purpose

    if options.name:
        print(find(options.name).read_text(encoding="utf-8"), end="")
    else:
        print(text_table(("recipe", "purpose"), [(n, purpose(p)) for n, p in built_in().items()]))

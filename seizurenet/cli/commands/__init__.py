"""A file for each command. Its docstring is the command's help.

It has ``add_arguments(parser)`` and ``run(options)``, and imports what is heavy only inside
``run``. With ``TAKES_OVERRIDES``, the words that it does not declare are ``options.overrides``.
"""

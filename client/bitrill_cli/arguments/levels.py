"""gzip's `-1` to `-9`, from the fastest to the smallest."""

import click

from bitrill_cli.arguments.flags import Command

# Each is a coder and its `memory`. 6 is the default, as in gzip.
LEVELS = {
    1: ("mix-fast", "256KiB"),
    2: ("mix-fast", "1MiB"),
    3: ("mix-fast", "4MiB"),
    4: ("mix", "1MiB"),
    5: ("mix", "2MiB"),
    6: ("mix", "4MiB"),
    7: ("mix", "32MiB"),
    8: ("mix-max", "16MiB"),
    9: ("mix-max", "64MiB"),
}
_SHOWN = {
    1: ("--fast", "The fastest level: mix-fast. -2 to -8 lie between, and -6 is the default."),
    9: ("--best", "The smallest level: mix-max."),
}


def level_flags(command: Command) -> Command:
    for level in reversed(LEVELS):
        *aliases, help = _SHOWN.get(level, ("",))
        names = f"-{level}", *aliases, "level"
        command = click.option(*names, flag_value=level, type=int, help=help, hidden=not help)(
            command
        )
    return command

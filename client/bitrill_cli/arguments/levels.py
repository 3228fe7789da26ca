"""gzip's `-1` to `-9`, from the fastest to the smallest."""

import re

import click

from bitrill_cli.arguments.flags import Command, CommandWithCoders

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
    1: (
        "--fast",
        "The fastest level, with mix-fast. The levels are -1 to -9, and the default is -6.",
    ),
    9: ("--best", "The level with the smallest output, with mix-max."),
}


class CommandWithLevels(CommandWithCoders):
    """Treats zstd's two-digit levels as the highest level. click would read -12 as -1 -2."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [param for param in self.params if isinstance(param, click.Option)]
        valued = {name for option in options if not option.is_flag for name in option.opts}
        # Matches the start of a cluster such as `-dcf`, up to the first flag that takes a value.
        switches = f"-[^-{''.join(name[1] for name in valued if len(name) == 2)}]*"
        spelt, is_value = list(args), False
        for at, arg in enumerate(args):
            if is_value:
                is_value = False
            elif arg == "--":
                break
            else:
                spelt[at] = re.sub(rf"^({switches}?)[1-9][0-9]+", rf"\g<1>{max(LEVELS)}", arg)
                is_value = re.sub(rf"^{switches}", "-", arg) in valued
        return super().parse_args(ctx, spelt)


def level_flags(command: Command) -> Command:
    for level in reversed(LEVELS):
        *aliases, help = _SHOWN.get(level, ("",))
        names = f"-{level}", *aliases, "level"
        command = click.option(*names, flag_value=level, type=int, help=help, hidden=not help)(
            command
        )
    return command

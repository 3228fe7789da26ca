"""A group of commands that suggests the right one for an unknown name."""

from collections.abc import Sequence

import click

from bitrill._engine import quote, unknown

# By spelling alone, the nearest command to `decompress` would be its opposite.
SYNONYMS = {"decompress": "expand", "uncompress": "expand", "extract": "expand", "list": "info"}


class Group(click.Group):
    """Lists its commands in the order given, and suggests one when a name is mistyped."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, known = args[0], self.list_commands(ctx)
        if name in known or name.startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        ctx.fail(unknown_command(name, known))


def unknown_command(name: str, known: Sequence[str]) -> str:
    if SYNONYMS.get(name) in known:
        return f"unknown command {quote(name)}: did you mean {SYNONYMS[name]!r}?"
    return unknown("command", name, known)

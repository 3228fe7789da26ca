"""A coder's options: the values they take, how users may spell them, and their byte in a header."""

from typing import NamedTuple

from bitrill._errors import OptionError
from bitrill._text import choose, format_size, parse_size, quote

Value = int | str


class Option(NamedTuple):
    name: str
    values: tuple[Value, ...]  # a header holds the index, so only ever append
    default: Value
    summary: str
    is_size: bool = False  # takes `64m`, and rounds down to one of `values`

    def parse(self, given: object) -> Value:
        if isinstance(self.default, str):
            return choose(f"{self.name} value", given, [str(value) for value in self.values])

        number = given
        if isinstance(given, str) and (self.is_size or given.strip().isdecimal()):
            number = parse_size(given)
        numbers = sorted(map(int, self.values))
        if not isinstance(number, int) or not numbers[0] <= number <= numbers[-1]:
            bounds = f"{self.show(numbers[0])} to {self.show(numbers[-1])}"
            raise OptionError(f"{self.name} must be from {bounds}, not {quote(given)}")
        return max(value for value in numbers if value <= number)

    def show(self, value: Value) -> str:
        return format_size(int(value)) if self.is_size else str(value)

"""bitrill._coders.table defines each coder's id, name, options and limits. C, JavaScript, Java and
the docs each have a copy, and these tests check every copy against it."""

import re
from ctypes import c_size_t
from typing import NamedTuple

import pytest

import bitrill
from bitrill._coders.table import CODERS, coder_named
from bitrill._text import format_size
from tests.native import core, golden


class Mixer(NamedTuple):
    name: str
    id: int
    least: int
    default: int
    most: int

    @classmethod
    def named(cls, name):
        coder = coder_named(name)
        (memory,) = coder.options
        return cls(name, coder.wire_id, memory.values[0], memory.default, memory.values[-1])

    def limits(self):
        return f"{format_size(self.least)} to {format_size(self.most)}"


MIXERS = [Mixer.named(name) for name in golden.MIXERS]
OPTIONS = [(coder.name, option) for coder in CODERS for option in coder.options]


def read(path):
    return (core.ROOT / path).read_text(encoding="utf-8")


def tables(page, *first_columns):
    """The rows of all tables that start with these columns, as lists of cells."""
    head = re.escape(f"| {' | '.join(first_columns)} |")
    bodies = re.findall(rf"(?m)^{head}.*\n.*\n((?:\|.*\n)+)", read(page))
    lines = "".join(bodies).splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def names_in(cell):
    return re.findall("`(.*?)`", cell)


def mixers_in(rows):
    """From each row's name, id and three sizes, which are written as `4 * MIB` or `4 << 20`."""
    units = {"* KIB": 1 << 10, "* MIB": 1 << 20, "<< 10": 1 << 10, "<< 20": 1 << 20}

    def size(text):
        number, unit = text.split(" ", 1)
        return int(number) * units[unit]

    return {Mixer(name, int(wire_id), *map(size, sizes)) for name, wire_id, *sizes in rows}


@pytest.mark.parametrize("mixer", MIXERS, ids=golden.MIXERS)
def test_the_c_library(mixer):
    def space_for(memory):
        return core.library().rill_model_size(mixer.id, c_size_t(memory))

    assert core.coder_id(mixer.name) == mixer.id
    assert space_for(0) == space_for(mixer.default)
    assert space_for(mixer.least - 1) == space_for(mixer.most + 1) == 0
    assert space_for(mixer.least) > 0
    assert space_for(mixer.most) > 0
    with pytest.raises(bitrill.OptionError, match=rf"{mixer.limits()} for [a-z -]*{mixer.name}"):
        core.Model(mixer.name, 1)
    with pytest.raises(bitrill.OptionError, match=mixer.name):
        core.coder_id("no such coder")


def test_the_c_library_sends_just_the_classic_coders_to_python():
    def is_classic(wire_id):
        try:
            core.Decoder(lambda needs: None).feed(b"\xb1RIL\1" + bytes([wire_id, 0, 0]))
        except bitrill.BitrillError as error:
            return "with Python" in str(error)

    assert set(filter(is_classic, range(256))) == set(golden.CLASSIC)


def test_the_c_header():
    enum = re.search(r"(?s)enum rill_coder \{(.*?)\}", read("codec/native/include/rill.h"))[1]
    assert re.findall(r"RILL_(\w+) = (\d+).* from (.*), and (.*) by default", enum) == [
        (m.name.upper().replace("-", "_"), str(m.id), m.limits(), format_size(m.default))
        for m in MIXERS
    ]


def test_javascript():
    source = read("client/js/src/options.ts")
    row = r'"?([\w-]+)"?: \{ id: (\d+), least: (.*), usual: (.*), most: (.*) \}'
    assert mixers_in(re.findall(row, source)) == set(MIXERS)
    union = re.search("type CoderName = (.*);", source)[1]
    assert set(re.findall('"(.*?)"', union)) == set(golden.MIXERS)


def test_java():
    source = read("client/java/bitrill/src/main/java/bitrill/Coder.java")
    found = mixers_in(re.findall(r'[A-Z_]+\("([\w-]+)", (\d+), (.*), (.*), (.*)\)', source))
    assert found == {mixer for mixer in MIXERS if mixer.name != "mix-max"}
    assert all(mixer.limits() in source for mixer in found)


def test_the_formats_table_of_coders():
    rows = tables("docs/format/README.md", "id", "coder")
    assert {(int(i), *names_in(name), *names_in(opts), part) for i, name, opts, part in rows} == {
        (coder.wire_id, coder.name, *(o.name for o in coder.options), coder.primed_by or "")
        for coder in CODERS
    }


def test_the_formats_table_of_options():
    rows = tables("docs/format/README.md", "option", "value at index *i*")
    for coder, option in OPTIONS:
        first = option.values[0]
        if option.is_size:
            values = f"2<sup>{first.bit_length() - 1} + *i*</sup> bytes"
        elif isinstance(first, int):
            values = f"{first} + *i*"
        else:
            values = ", ".join(f"`{value}`" for value in option.values)
        names = {option.name, coder} if option.is_size else {option.name}
        (row,) = [row for row in rows if names <= set(names_in(row[0]))]
        assert row[1:] == [values, f"0 to {len(option.values) - 1}"], coder


def test_the_guide_to_the_coders():
    described = [
        names_in(row[0])[0] for row in tables("docs/guides/coders.md", "coder", "what it is for")
    ]
    assert sorted(described) == sorted(bitrill.coders())

    stated = {}
    for coders, name, values, defaults, _ in tables("docs/guides/coders.md", "coder", "option"):
        # The cell has one default for all the row's coders, or a list of "VALUE for CODER".
        each = re.sub(" for `.*?`|`", "", defaults).split(", ")
        for number, coder in enumerate(names_in(coders)):
            stated[coder, *names_in(name)] = values.replace("`", ""), each[number % len(each)]
    assert set(stated) == {(coder, option.name) for coder, option in OPTIONS}
    for coder, option in OPTIONS:
        shown = list(map(option.show, option.values))
        is_range = isinstance(option.default, int)
        values, default = stated[coder, option.name]
        assert values.startswith(f"{shown[0]} to {shown[-1]}" if is_range else ", ".join(shown))
        assert default == option.show(option.default), coder

"""Nothing that a release can write is without a sample. `python -m tests.golden.add` adds them."""

import pytest

from bitrill._codebooks.references import BUILTIN_CLASSES
from bitrill._coders.table import CODERS
from bitrill._frames.scanner import Block, FrameScanner
from tests.golden import files
from tests.golden.damage import every_damage
from tests.golden.recipes import Recipe, every_recipe

KEPT = [(Recipe(**each["recipe"]), each["bytes"]) for each in files.samples() if "bytes" in each]


@pytest.fixture(scope="module")
def coded_under():
    """The headers that have a coded block after them. A stored one would prove nothing."""
    headers = []
    for recipe, packed in KEPT:
        if recipe.kind == "stream" and "format" not in recipe.settings:
            scanner = FrameScanner()
            for item in scanner.feed(packed):
                if isinstance(item, Block) and not item.stored:
                    headers.append(scanner.header)
    return headers


@pytest.mark.parametrize("coder", CODERS, ids=lambda coder: coder.name)
def test_every_coder_and_option_value_has_a_frame(coder, coded_under):
    settings = [header.options for header in coded_under if header.coder is coder]
    assert settings
    for option in coder.options:
        assert {each[option.name] for each in settings} == set(option.values)


def test_every_builtin_codebook_has_a_frame(coded_under):
    assert {header.codebook_key for header in coded_under} >= set(range(len(BUILTIN_CLASSES)))


def test_every_form_of_record_is_there():
    records = [(recipe, packed[0]) for recipe, packed in KEPT if recipe.kind == "record"]
    tags = {first for recipe, first in records if recipe.settings["tagged"]}
    escapes = {first for recipe, first in records if not recipe.settings["tagged"]}
    assert {tag & 0x1F for tag in tags} == {
        31,
        *(each.wire_id for each in CODERS if each.primed_by),
    }
    assert {tag & 0xE0 for tag in tags} >= {0x00, 0x20, 0x40, 0xC0}
    assert escapes > {0xA5, 0xA6, 0xA7}


def test_every_recipe_has_its_sample():
    present = [Recipe(**sample["recipe"]) for sample in files.samples()]
    assert [str(recipe) for recipe in every_recipe() if recipe not in present] == []


def test_every_kind_of_damage_has_its_sample():
    present = [(sample["kind"], sample["fault"]) for sample in files.read_list(files.DAMAGED)]
    assert sorted(present) == sorted((kind, fault) for kind, _, fault, _ in every_damage())

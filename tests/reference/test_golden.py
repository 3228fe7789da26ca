"""The reference decoder opens the golden samples, and refuses the damaged ones."""

from hashlib import sha256

import pytest

from tests.golden import files
from tests.golden.recipes import TRAINED, Recipe
from tests.reference import codebooks, errors, records, streams
from tests.reference.writing import MIXERS, coder_id

BOOK = files.codebook_path(TRAINED).read_bytes()
OPENERS = {
    "stream": lambda data: streams.expand(data, [BOOK]),
    "record": lambda data: records.expand_tagged(data, [BOOK]),
    "codebook": codebooks.read_codebook,
}


def key_of(name):
    if name == TRAINED:
        return sha256(BOOK).digest()[:4]
    return bytes([codebooks.BUILTIN_NAMES.index(name)])


def affordable_samples():
    """Of the mixers' samples, only the short ones and a medley for each way to size the tables."""
    for sample in files.samples():
        if "bytes" not in sample:
            continue
        _, coder, input_name, settings = recipe = Recipe(**sample["recipe"])
        is_primed = settings.get("codebook") == TRAINED
        if coder not in MIXERS or (input_name in ("line", "rare-start") and not is_primed):
            yield pytest.param(sample, id=str(recipe))
        elif input_name == "medley" and settings["memory"] in (2**14, 2**18, 2**22, 2**25, 2**28):
            yield pytest.param(sample, id=str(recipe), marks=pytest.mark.slow)


@pytest.mark.parametrize("sample", list(affordable_samples()))
def test_a_sample_opens(sample):
    kind, coder, _, settings = Recipe(**sample["recipe"])
    if kind == "record" and not settings["tagged"]:
        agreement = coder_id(coder), key_of(settings["codebook"]), settings["checksum"]
        data = records.expand_bare(sample["bytes"], *agreement, [BOOK])
    else:
        data = OPENERS[kind](sample["bytes"])
    assert sha256(data).hexdigest() == sample["data_sha256"]


@pytest.mark.parametrize(
    "sample", files.read_list(files.DAMAGED), ids=lambda sample: "{kind}: {fault}".format(**sample)
)
def test_a_damaged_sample_fails_with_its_own_error(sample):
    with pytest.raises(getattr(errors, sample["error"])):
        OPENERS[sample["kind"]](sample["bytes"])

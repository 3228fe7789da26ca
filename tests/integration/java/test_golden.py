"""Java opens what the releases wrote, and writes the same bytes."""

from hashlib import sha256

from tests.golden import files
from tests.golden.inputs import messages_of
from tests.golden.recipes import Recipe
from tests.integration.java.jobs import CODERS, Job, in_python

OPENERS = {"stream": "decompress", "record": "decompress-record", "codebook": "codebook-id"}


def digest(result):
    return sha256(result).hexdigest() if isinstance(result, bytes) else result


def writing(recipe):
    settings = recipe.settings | {"coder": recipe.coder}
    if recipe.kind == "record":
        return Job("compress-record", [recipe.data()], settings)
    return Job("compress", messages_of(recipe.input), settings)


def reading(recipe, packed):
    is_bare = recipe.kind == "record" and not recipe.settings["tagged"]
    return Job(OPENERS[recipe.kind], [packed], writing(recipe).settings if is_bare else {})


def test_every_sample_is_written_again_and_opens(java):
    samples = [sample for sample in files.samples() if sample["recipe"]["coder"] in CODERS]
    recipes = [Recipe(**sample["recipe"]) for sample in samples]
    assert len(samples) > 70

    written = java(list(map(writing, recipes)))
    for recipe, sample, packed in zip(recipes, samples, written, strict=True):
        assert digest(packed) == (sample.get("sha256") or digest(sample["bytes"])), recipe
    expanded = java(list(map(reading, recipes, written)))
    for recipe, sample, data in zip(recipes, samples, expanded, strict=True):
        assert digest(data) == sample["data_sha256"], recipe


def test_the_streams_of_other_coders_get_a_named_error(java):
    others = [
        Job("read", [sample["bytes"]], {})
        for sample in files.samples()
        if sample["recipe"]["coder"] not in CODERS
        and sample["recipe"]["kind"] == "stream"
        and "bytes" in sample
    ]
    assert set(java(others)) == {"UnknownCoderError"}


def test_damaged_samples_give_their_errors(java):
    """Most were made with `rle` and stored blocks, so they are relabelled as `mix-fast` too."""
    jobs, allowed = [], []
    for sample in files.read_list(files.DAMAGED):
        data = sample["bytes"]
        jobs.append(Job(OPENERS[sample["kind"]], [data], {}))
        is_unix_z = data.startswith(b"\x1f\x9d")
        allowed.append("UnknownCoderError" if is_unix_z else in_python(jobs[-1]))
        assert allowed[-1] in (sample["error"], "UnknownCoderError")
        has_rle_payload = sample["fault"].startswith(("rle", "no checkpoint"))
        if data.startswith(b"\xb1RIL\x01\x27") and not has_rle_payload:
            jobs.append(Job("read", [data[:5] + b"\x09" + data[6:7] + b"\0" + data[7:]], {}))
            allowed.append(sample["error"])
    assert list(zip(jobs, java(jobs), strict=True)) == list(zip(jobs, allowed, strict=True))

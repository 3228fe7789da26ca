"""Seeded random jobs give the same bytes or the same error in Java as in Python."""

import zlib
from collections import Counter
from functools import cache
from random import Random

import bitrill
from bitrill._codebooks.references import BUILTIN_CLASSES
from tests.golden import files
from tests.golden.inputs import json_events, log_lines, messages_of
from tests.integration.java.jobs import CODEBOOKS, CODERS, Job, in_python

LEAST_MEMORY = {"mix": 256 << 10, "mix-fast": 16 << 10}
EDGE_SIZES = (0, 1, 2, 23, 24, 25, 31, 32, 33, 63, 64, 65535, 65536, 65537, 140_000)


@cache
def sources():
    return [log_lines(300, 1), json_events(300, 2), messages_of("protobuf")[:300]]


def message(random, size=None):
    if size is None:
        size = random.choice(EDGE_SIZES) if random.random() < 0.03 else random.randrange(300)
    match random.randrange(8):
        case 0:
            return random.randbytes(size)
        case 1:  # the bytes that end a block, start a stream, or shape a field
            parts = [b"\n", b"\x1e", b"\xb1RIL", b"\x01", b"\x00", b'":', b",", b"=", b"7", b"ab"]
            return b"".join(random.choices(parts, k=size))[:size]
        case 2:
            return (random.randbytes(random.randint(1, 40)) * size)[:size]
        case 3:
            return b"".join(random.choices(random.choice(sources()), k=size // 10 + 1))[:size]
    return random.choice(random.choice(sources()))


def some_of(random, **choices):
    return {name: value for name, value in choices.items() if random.random() < 0.3}


def stream_job(random):
    coder = random.choice(CODERS)
    settings = {"coder": coder, "memory": LEAST_MEMORY[coder] * random.randint(1, 5)}
    settings |= some_of(
        random,
        codebook=random.choice([*CODEBOOKS, "json"]),
        check="block",
        block_size=random.choice([50, 2048, 65535]),
        frame_size=random.choice([700, 70_000]),
    )
    return Job("compress", [message(random) for _ in range(random.randint(1, 20))], settings)


def record_job(random):
    coder, tagged = random.choice(CODERS), random.random() < 0.5
    settings = {"coder": coder, "codebook": random.choice([*CODEBOOKS, "all"]), "tagged": tagged}
    settings |= some_of(random, checksum=True)
    if not tagged:
        settings |= some_of(random, memory=LEAST_MEMORY[coder])
    return Job("compress-record", [message(random)], settings)


def damage(random, data):
    at = random.randrange(len(data) if random.random() < 0.6 else min(len(data), 16))
    match random.randrange(7):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + random.randint(1, 4) :]
        case 2:
            return data[:at] + random.randbytes(random.randint(1, 4)) + data[at:]
        case 3:
            return data[:at] + data  # a writer died, and another began
        case 4:
            return data + random.choice([b"\0", b"\xb1R", b"junk", data])
        case 5:
            return data[:at] + bytes([random.randrange(24)]) + data[at + 1 :]
    return data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]


def compare(java, jobs):
    """Returns how often each error came up."""
    expected = [in_python(job) for job in jobs]
    for job, got, wanted in zip(jobs, java(jobs), expected, strict=True):
        assert got == wanted, job
    return Counter(result for result in expected if isinstance(result, str))


def test_streams(java):
    random, jobs = Random(1), []
    for _ in range(150):
        jobs.append(job := stream_job(random))
        stream, size = in_python(job), sum(map(len, job.data))
        limits = some_of(random, max_output=max(size - random.randrange(2), 0), max_memory=300_000)
        jobs += [Job("read", [stream], {}), Job("decompress", [stream], limits)]
        for action in ["decompress", "read"] * 3:
            jobs.append(Job(action, [damage(random, stream)], {"max_memory": 4 << 20}))
    errors = compare(java, jobs)
    assert len(errors) == 10, errors  # every error that the format lists


def test_records(java):
    random, jobs = Random(2), []
    for _ in range(400):
        jobs.append(job := record_job(random))
        record = in_python(job)
        settings = {} if job.settings["tagged"] and random.random() < 0.5 else job.settings
        jobs.append(Job("decompress-record", [record], settings | some_of(random, max_output=90)))
        jobs.append(Job("decompress-record", [damage(random, record)], settings))
    settings = {"codebook": "orders-1"}
    tail = in_python(Job("compress-record", [sources()[0][0]], settings))[1:]
    jobs += [Job("decompress-record", [bytes([tag]) + tail], settings) for tag in range(256)]
    errors = compare(java, jobs)
    assert len(errors) >= 7, errors


def test_long_records(java):
    random, jobs = Random(3), []
    for _ in range(12):
        job = record_job(random)._replace(data=[(message(random, 99) * 70_000)[:70_000]])
        record = in_python(job)
        damaged = [damage(random, record) for _ in range(12)]
        jobs += [job, *(Job("decompress-record", [r], job.settings) for r in [record, *damaged])]
    assert {"TrailingDataError", "ChecksumError"} <= set(compare(java, jobs))


def test_any_payload_decodes_alike(java):
    """These reach what no encoder writes, such as a code beyond the range."""
    random, jobs = Random(4), []
    for _ in range(120):
        payload = random.choice([b"", b"\xff" * 9, b"\0" * 5]) + random.randbytes(
            random.randrange(99)
        )
        settings = {"coder": random.choice(CODERS), "codebook": "orders-1", "tagged": False}
        jobs.append(Job("decompress-record", [b"\xa6" + payload], settings))
        if isinstance(decoded := in_python(jobs[-1]), bytes):
            jobs.append(Job("compress-record", [decoded], settings))
    compare(java, jobs)


def test_codebooks(java):
    random = Random(5)
    plain = files.codebook("orders-1").to_bytes()
    packed = bitrill.compress(plain)
    candidates = [plain, packed, bitrill.compress(plain, "mix-fast"), bitrill.compress(packed)]
    candidates.append(bitrill.compress(plain, memory="128m"))
    candidates += [damage(random, data) for data in (plain, packed) for _ in range(20)]
    for _ in range(300):  # with the checksum put right, so that the other rules are reached
        body = damage(random, plain[:600]) + plain[600:-4]
        candidates.append(body + zlib.crc32(body).to_bytes(4, "little"))
    for size in (32 << 20) - (1 << 16), 32 << 20:
        large = bitrill.Codebook.train("zeros", [bytes(65536)] * 512, sample_size=size)
        candidates.append(bitrill.compress(large.to_bytes(), "mix-fast"))
    jobs = [Job("codebook-id", [data], {}) for data in candidates]
    jobs += [Job("pack", [b""], {"codebook": name}) for name in (*CODEBOOKS, *BUILTIN_CLASSES)]
    assert set(compare(java, jobs)) == {"InvalidCodebookError"}

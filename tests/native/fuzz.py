"""python -m tests.native.fuzz SECONDS [TARGET:CODER...]: runs codec/native/fuzz, one at a time.

The corpus and the counts of covered lines grow from run to run, until `make clean`.
"""

import os
import re
import subprocess
import sys
import zlib
from itertools import product

import bitrill
from bitrill._codebooks.codebook import assemble
from bitrill._frames.pieces import checkpoint
from tests import samples
from tests.golden.inputs import messages_of
from tests.native import core, golden

WORK = core.BUILD / "fuzz"
TARGETS = {"frames": 200, "records": 80, "codebooks": 700, "round_trips": 100}  # the most bytes
# Each run's share of the time. Codebook files need little: they are quick to parse, and all coders
# read them with the same code.
SHARES = dict.fromkeys(product(["frames", "records", "round_trips"], golden.MIXERS), 16)
SHARES["codebooks", "mix-fast"] = 1
MESSAGES = [
    [line[-45:] for line in samples.log_lines(2)],
    [event[:45] for event in samples.json_events(2)],
    messages_of("protobuf")[:2],
    [bytes(30), samples.noise(20), b"\x1e\n\x1e", b"ab" * 15],
    [b"\xb1RIL\1\1\0\0", b"x"],
]


def codebook():
    """Its sample stops just short of 64 KiB, so that short inputs wrap a small model's history."""
    sample = [*messages_of("logs")[:300], *messages_of("protobuf")[:300]]
    sample.append(messages_of("binary")[0][: core.MAX_BLOCK - 40 - sum(map(len, sample))])
    return assemble("fuzz", [1] * 256, bytes([8] * 256), sample)


def seeds(target, coder, book):
    """Each is a byte of choices, which the target's source explains, and then its input."""
    least = {"memory": golden.least_memory(coder)}
    for number, messages in enumerate(MESSAGES):
        if target == "frames":
            for settings in (
                {},
                {"codebook": book},
                {"check": "block"},
                {"block_size": 16},
                {"codebook": "c", "frame_size": 9},
            ):
                writer = bitrill.Compressor(coder, **least, **settings)
                packets = [writer.compress(message, writer.FLUSH_BLOCK) for message in messages]
                if not settings:
                    packets.insert(1, checkpoint(zlib.crc32(messages[0])))
                yield bytes([0xF8 + number]) + b"".join(packets) + writer.flush()
        elif target == "records":
            for flags in 0, core.BARE, core.CHECKSUM:
                settings = {"tagged": flags != core.BARE, "checksum": flags == core.CHECKSUM}
                if flags == core.BARE:
                    settings |= least
                record = bitrill.RecordCodec(book, coder, **settings).compress(messages[0])
                yield from (bytes([size + flags]) + record for size in (0xC0, 0xF8))
                yield bytes([1 + flags]) + messages[0]
            if number == 0:
                yield b"\xfa\xa5" + bitrill.compress(b"long", coder, codebook=book, **least)
        elif target == "codebooks":
            small = assemble("seed", [1] * 256, bytes([8] * 256), messages[:2])
            yield bytes([1 if number else 0xFF]) + small.to_bytes()[:-4]
        else:
            for choice in number, 0x0F - number, 0x17 - number:
                yield bytes([choice]) + b"\xfe".join(messages)


def run(target, coder, *flags):
    environment = os.environ | {
        "RILL_FUZZ_CODER": coder,
        "RILL_FUZZ_CODEBOOK": str(WORK / "fuzz.codebook"),
        "LLVM_PROFILE_FILE": str(WORK / "%m.profraw"),
    }
    command = [WORK / target, f"-artifact_prefix={WORK}/{target}-{coder}-", *flags]
    return subprocess.run(command, env=environment, capture_output=True, check=False)


def fuzz(target, coder, book, seconds):
    corpus = WORK / "corpus" / f"{target}-{coder}"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(target, coder, book)):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", f"-max_len={TARGETS[target]}", "-timeout=120"]
    done = run(target, coder, corpus, *flags, "-print_final_stats=1", "-entropic=0")
    log = done.stderr.decode(errors="replace")
    if done.returncode:
        sys.exit(f"{log[-6000:]}\n{target} failed with {coder}")
    stats = dict(re.findall(r"stat::(\w+): +(\d+)", log))
    runs, reached = int(stats["number_of_executed_units"]), int(stats["reached_the_coder"])
    print(f"{target:12} {coder:9} {runs:10,} runs, {reached:10,} reached the coder", flush=True)
    run(f"{target}-coverage", coder, corpus, "-runs=0").check_returncode()


def report_coverage():
    profile = WORK / "all.profdata"
    subprocess.run(["llvm-profdata", "merge", "-o", profile, *WORK.glob("*.profraw")], check=True)
    programs = [f"-object={WORK}/{target}-coverage" for target in TARGETS]
    brief = ["-show-region-summary=false", "-show-branch-summary=false"]
    report = ["llvm-cov", "report", WORK / "frames-coverage", f"-instr-profile={profile}"]
    subprocess.run([*report, *programs, *brief, core.ROOT / "codec/native/src"], check=True)


def main():
    seconds, names = int(sys.argv[1]), sys.argv[2:]
    shares = {tuple(name.split(":")): 1 for name in names} or SHARES
    book = codebook()
    book.save(WORK / "fuzz.codebook")
    for coder in golden.MIXERS:
        if b"use-after-poison" not in run("overrun", coder, "-runs=9").stderr:
            sys.exit(f"the sanitizer missed a planted overrun in {coder}'s model")
    for (target, coder), share in shares.items():
        fuzz(target, coder, book, max(round(seconds * share / sum(shares.values())), 1))
    report_coverage()


if __name__ == "__main__":
    main()

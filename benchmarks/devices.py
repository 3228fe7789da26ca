"""Small devices: mix-fast without a vector unit, and examples/device on a Cortex-M4 under qemu."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from benchmarks.timing import best_times, verify
from bitrill_cli.commands.codebook.c_array import as_c_array
from examples.device import run as device

_HERE = Path(__file__).resolve().parent
_CORE = _HERE.parent / "codec/native"
_BUILDS = {"vectors": [], "plain": ["-DRILL_NO_VECTORS", "-fno-tree-vectorize"]}
_FEEDS = ("ais-nmea.msgs", "lorawan-payload.msgs")
_RECORDS = 200
_LONGEST_READING = 200  # as in the example's firmware.c


def _build_filter(path: Path, flags: list[str]) -> None:
    parts = ["src", "src/common", "src/format", "src/mix_fast", "example"]
    sources = [str(source) for part in parts for source in (_CORE / part).glob("*.c")]
    command = ["cc", "-O2", "-std=c11", "-DRILL_FAST_ONLY", f"-I{_CORE}/include", *flags]
    subprocess.run([*command, *sources, "-o", str(path)], check=True)


def _filter(program: Path, arguments: list[str], source: Path, target: Path) -> None:
    with source.open("rb") as stdin, target.open("wb") as stdout:
        subprocess.run([str(program), *arguments], stdin=stdin, stdout=stdout, check=True)


def _host_speeds(folder: Path, data: bytes) -> dict[tuple[str, str], float]:
    (text := folder / "text").write_bytes(data)
    jobs = {}
    for build, flags in _BUILDS.items():
        _build_filter(program := folder / build, flags)
        packed, expanded = program.with_suffix(".rill"), program.with_suffix(".text")
        jobs[build, "compressing"] = partial(_filter, program, ["-c", "mix-fast"], text, packed)
        jobs[build, "expanding"] = partial(_filter, program, ["-d"], packed, expanded)
    times = best_times(jobs, rounds=5, patience=2)
    for build in _BUILDS:
        verify(build, (folder / f"{build}.text").read_bytes(), data)
    verify("plain", (folder / "plain.rill").read_bytes(), (folder / "vectors.rill").read_bytes())
    return {job: len(data) / seconds for job, seconds in times.items()}


def _speed_section(folder: Path, logs: list[list[bytes]]) -> Section:
    speeds = _host_speeds(folder, b"".join(line for log in logs for line in log) * 8)
    lines = [line for log in logs for line in log[:500]]
    _, counts = device.run_device(folder, lines, f"MAIN={_HERE}/device_stream.c")
    jobs, size = ("compressing", "expanding"), sum(map(len, lines))
    rows = [
        ["this host with its vector unit, MB/s", *(speed(speeds["vectors", job]) for job in jobs)],
        ["this host without it, MB/s", *(speed(speeds["plain", job]) for job in jobs)],
        ["Cortex-M4, instructions a byte", *(f"{counts[job] / size:,.0f}" for job in jobs)],
    ]
    report = Section(table(["`mix-fast` on log lines", *jobs], rows))
    for job in jobs:
        ratio = speeds["plain", job] / speeds["vectors", job]
        report.at_least(f"{job} without vectors, to with them", 0.2, ratio)
    return report


def _run_example(
    folder: Path, messages: list[bytes], defines: str
) -> tuple[list[float], dict[str, int]]:
    """The last messages' mean sizes (plain, deflated, as records), and the device's figures."""
    training, readings = messages[:-_RECORDS], messages[-_RECORDS:]
    codebook = bitrill.Codebook.train("weather", training, sample_size=device.SAMPLE_SIZE)
    (folder / "weather.h").write_bytes(as_c_array(codebook, 1))
    packets, figures = device.run_device(folder, readings, f"DEFINES={defines}")
    codec = bitrill.RecordCodec(codebook, "mix-fast", memory=device.MEMORY, tagged=False)
    verify("the device", list(map(codec.decompress, packets)), readings)
    deflated = sum(device.deflated_size(reading, codebook) for reading in readings)
    totals = [sum(map(len, readings)), deflated, sum(map(len, packets))]
    return [total / _RECORDS for total in totals], figures


def _example_tables(folder: Path, corpus: Corpus) -> list[str]:
    weather = device.simulated_readings(2200)
    builds = []
    for name, defines in {"one model": "", "a model and its copy": "-DWITH_COPY"}.items():
        _, figures = _run_example(folder, weather, defines)
        numbers = [figures[part] for part in ("flash", "RAM", "stack")]
        builds.append([name, *(f"{n:,}" for n in [*numbers, figures["instructions"] // _RECORDS])])

    feeds = {"the example's simulated weather": weather}
    for name in _FEEDS:
        feeds[name] = [each for each in corpus.feeds[name] if 0 < len(each) <= _LONGEST_READING]
    sizes = [
        [name, *(f"{size:.1f}" for size in _run_example(folder, messages, "-DWITH_COPY")[0])]
        for name, messages in feeds.items()
    ]
    return [
        table(["the example with", "flash", "RAM", "stack", "instructions a reading"], builds),
        table(["bytes a reading", "plain", "deflate with a dictionary", "Bitrill"], sizes),
    ]


def section(corpus: Corpus) -> Section:
    logs = [lines for name, lines in corpus.messages.items() if name.endswith(".log")]
    with tempfile.TemporaryDirectory() as folder:
        report = _speed_section(Path(folder), logs)
        report.text = "\n\n".join([*_example_tables(Path(folder), corpus), report.text])
    return report

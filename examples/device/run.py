"""Runs a sensor's firmware under qemu, and expands the records that it sends.

    bitrill-server &
    python examples/device/run.py

It needs make, arm-none-eabi-gcc with newlib, and qemu-system-arm.
docs/reference/c.md explains the steps.
"""

import argparse
import json
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zlib
from pathlib import Path

import bitrill
import bitrill_client

HERE = Path(__file__).resolve().parent
BITRILL = str(Path(sysconfig.get_path("scripts"), "bitrill"))
PROGRAMS = ("make", "arm-none-eabi-gcc", "qemu-system-arm")
MEMORY = 16 << 10  # as in firmware.c
SAMPLE_SIZE = 8 << 10


def simulated_readings(count: int) -> list[bytes]:
    """What a weather station might report, once a minute."""
    rng, readings = random.Random(1), []
    temperature, humidity, pressure = 12.0, 70.0, 1013.0
    for minute in range(count):
        temperature += rng.gauss((12 - temperature) / 50, 0.4)
        humidity += rng.gauss((70 - humidity) / 50, 1)
        pressure += rng.gauss((1013 - pressure) / 50, 0.3)
        reading = {
            "station": "roof-7",
            "time": 1_790_000_000 + 60 * minute,
            "temperature": round(temperature, 1),
            "humidity": round(humidity),
            "pressure": round(pressure, 1),
            "wind": round(rng.expovariate(0.3), 1),
        }
        readings.append(json.dumps(reading, separators=(",", ":")).encode())
    return readings


def run_device(
    folder: Path, readings: list[bytes], *make_arguments: str
) -> tuple[list[bytes], dict[str, int]]:
    """Build and run the firmware in `folder`. Return its packets and the figures that it prints."""
    sized = (len(reading).to_bytes(4, "little") + reading for reading in readings)
    (folder / "readings").write_bytes(b"".join(sized))
    command = ["make", "-s", "-f", str(HERE / "Makefile"), *make_arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    packets = []
    with (folder / "packets").open("rb") as file:
        while size := file.read(4):
            packets.append(file.read(int.from_bytes(size, "little")))
    figures = re.findall(r"(?m)^(\w+): (\d+)$", done.stderr)
    return packets, {name: int(number) for name, number in figures}


def deflated_size(reading: bytes, codebook: bitrill.Codebook) -> int:
    """Raw deflate at level 9, with the codebook's sample as its dictionary."""
    dictionary = b"".join(codebook.sample_messages())
    compressor = zlib.compressobj(9, wbits=-15, zdict=dictionary)
    return len(compressor.compress(reading) + compressor.flush())


def main() -> None:
    parser = argparse.ArgumentParser(description="Run a sensor's firmware under qemu.")
    parser.add_argument("--server", default="127.0.0.1:50051", help="the registry's address")
    parser.add_argument(
        "--with-copy", action="store_true", help="keep a second model: more RAM, and much faster"
    )
    arguments = parser.parse_args()
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        sys.exit(f"install {' and '.join(missing)} first")

    history = simulated_readings(2200)
    training, readings = history[:2000], history[2000:]
    try:
        with bitrill_client.Client(arguments.server) as client:
            entry = client.codebooks.train("weather", training, sample_size=SAMPLE_SIZE)
            codebook = client.codebooks.get(entry.id)
    except bitrill.BitrillError as error:
        sys.exit(str(error))

    with tempfile.TemporaryDirectory() as folder:
        command = [BITRILL, "codebook", "pull", codebook.id, "--c-array", "-o", "weather.h"]
        subprocess.run([*command, "--server", arguments.server], cwd=folder, check=True)
        defines = "-DWITH_COPY" if arguments.with_copy else ""
        packets, figures = run_device(Path(folder), readings, f"DEFINES={defines}")

    codec = bitrill.RecordCodec(codebook, "mix-fast", memory=MEMORY, tagged=False)
    received = [codec.decompress(packet) for packet in packets]
    if received != readings:
        sys.exit("the readings did not come back")

    count = len(readings)
    print(f"Python expanded {count} records. The last is {received[-1].decode()}")
    for name, size in [
        ("plain", sum(map(len, readings))),
        ("deflate with a dictionary", sum(deflated_size(each, codebook) for each in readings)),
        ("Bitrill", sum(map(len, packets))),
    ]:
        print(f"{name}: {size / count:.1f} bytes a reading")
    for name in "flash", "RAM", "stack":
        print(f"{name}: {figures[name]:,} bytes")
    print(f"instructions: {figures['instructions'] // count:,} a reading")


if __name__ == "__main__":
    main()

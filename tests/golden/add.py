"""`python -m tests.golden.add` writes what data/ lacks, and changes nothing that it has."""

import shutil
import tempfile
from hashlib import sha256

import bitrill
from bitrill_client import Client
from tests.golden import files
from tests.golden.damage import every_damage
from tests.golden.inputs import json_events, log_lines
from tests.golden.recipes import Recipe, every_recipe
from tests.servers import Server

LARGEST_KEPT = 1600  # of a larger output, only the digest is kept

# In the order in which the registry got them: a file's name is its class and its version.
CODEBOOKS = {
    "orders-1": lambda: bitrill.Codebook.train("orders", log_lines(80, seed=101)),
    "orders-2": lambda: bitrill.Codebook.train("orders", log_lines(10, seed=102)),
    "gauges-1": lambda: bitrill.Codebook.train("gauges", json_events(50, 103), sample_size=0),
}


def add_codebooks():
    for name, train in CODEBOOKS.items():
        if not files.codebook_path(name).exists():
            train().save(files.codebook_path(name))
            yield name
    if not files.PACKED.exists():
        files.PACKED.write_bytes(files.codebook("orders-1").to_bytes(packed=True))
        yield "a packed codebook"


def add_registries():
    yield from _add_registry(files.DATABASE, files.EXPORT, lambda books: books.retire("orders@1"))
    yield from _add_registry(
        files.ROLLED_BACK_DATABASE, files.ROLLED_BACK_EXPORT, lambda books: books.rollback("orders")
    )


def _add_registry(database, export, change):
    if database.exists() or export.exists():
        return
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        with Client(server.address, cache_dir=None) as client:
            for name in CODEBOOKS:
                client.codebooks.put(files.codebook(name))
            change(client.codebooks)
            client.codebooks.export_to(export)
        server.stop()
        shutil.copyfile(server.settings["registry"], database)
    yield f"{database.name} and its export"


def add_samples():
    present = [Recipe(**entry["recipe"]) for entry in files.samples()]
    for recipe in every_recipe():
        if recipe in present:
            continue
        packed = recipe.compress()
        if recipe.expand(packed) != recipe.data():
            raise SystemExit(f"{recipe} does not expand to its input")
        entry = {"recipe": recipe._asdict(), "data_sha256": sha256(recipe.data()).hexdigest()}
        if len(packed) <= LARGEST_KEPT:
            entry["bytes"] = packed
        else:
            entry["sha256"] = sha256(packed).hexdigest()
        files.append(files.SAMPLES / f"{recipe.coder}.jsonl", entry)
        yield recipe


def add_damaged():
    present = {(entry["kind"], entry["fault"]) for entry in files.read_list(files.DAMAGED)}
    for kind, error, fault, damaged in every_damage():
        if (kind, fault) not in present:
            entry = {"kind": kind, "fault": fault, "error": error, "bytes": damaged}
            files.append(files.DAMAGED, entry)
            yield f"a damaged {kind}: {fault}"


def main():
    files.SAMPLES.mkdir(parents=True, exist_ok=True)
    for step in add_codebooks, add_registries, add_samples, add_damaged:
        for added in step():
            print("added", added)


if __name__ == "__main__":
    main()

"""The data: a folder that holds `calgary/` (whole files), `messages/` (one message a line) and
`feeds/` (messages of any bytes, each behind its length in four bytes, lowest first). The
relay's benchmark also needs `requests/`, in the form of feeds."""

from pathlib import Path


class Corpus:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files = _read(folder / "calgary")
        self.messages = {
            name: [line + b"\n" for line in data.removesuffix(b"\n").split(b"\n")]
            for name, data in _read(folder / "messages").items()
        }
        self.feeds = read_feeds(folder / "feeds")
        self.streams = self.messages | self.feeds


def read_feeds(folder: Path) -> dict[str, list[bytes]]:
    return {name: _split(data) for name, data in _read(folder).items()}


def _split(feed: bytes) -> list[bytes]:
    messages, start = [], 0
    while start < len(feed):
        end = start + 4 + int.from_bytes(feed[start : start + 4], "little")
        messages.append(feed[start + 4 : end])
        start = end
    return messages


def _read(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.glob("*") if path.is_file() and path.stat().st_size)
    if not paths:
        raise SystemExit(
            f"no files in {folder}: give a corpus with `make bench CORPUS=FOLDER`."
            " docs/reference/benchmarks.md says where to get one."
        )
    return {path.name: path.read_bytes() for path in paths}

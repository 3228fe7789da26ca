"""The one list of settings. Each is a flag, a BITRILL_* variable and a line of a settings file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, NamedTuple

from bitrill._engine import normalise, parse_seconds
from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import StartError
from bitrill_proto._transport import BATCH_CHUNKS, BATCH_SIZE
from bitrill_server._settings import machine, values
from bitrill_server._settings.class_patterns import ClassPatterns
from bitrill_server._settings.origins import origins
from bitrill_server._settings.settings_file import read_settings_file
from bitrill_server._settings.text_files import unquote

KIB, MIB = 1 << 10, 1 << 20


class Setting(NamedTuple):
    parse: Callable[[str], object]
    default: str | None  # as the user would write it
    metavar: str
    summary: str
    repeats: bool = False  # several flags or lines are joined with commas


def _memory(text: str) -> int:
    if normalise(text) != "auto":
        return values.size(least=16 * MIB)(text)
    return machine.usable_memory() // 2


def _workers(text: str) -> int:
    if normalise(text) != "auto":
        return values.count(most=1024)(text)
    return machine.usable_cores()


def _interval(text: str) -> float:
    if not (seconds := parse_seconds(text)):
        raise ValueError("the interval must be longer than 0")
    return seconds


# fmt: off
@dataclass(frozen=True, repr=False)  # no repr: the registry's URL may hold a password
class Settings:
    listen: Annotated[Address, Setting(
        values.address, "127.0.0.1:50051", "HOST:PORT",
        "The gRPC address. Port 0 picks a free port.")]
    registry: Annotated[str, Setting(
        str, "codebooks.db", "FILE|URL",
        "The registry's database: a SQLite file or a postgresql:// URL.")]
    workers: Annotated[int, Setting(
        _workers, "auto", "N", "The number of threads for bulk work. auto is one for each core.")]
    route: Annotated[str | None, Setting(
        str, None, "NAME=URL",
        "An upstream for relays: http, https, grpc or grpcs://HOST:PORT. Repeatable.", True)]

    http_listen: Annotated[Address | None, Setting(
        values.address, None, "HOST:PORT", "Serve the HTTP API and the console here.")]
    http_public: Annotated[ClassPatterns | None, Setting(
        ClassPatterns, None, "CLASSES",
        "Let anyone read these classes over HTTP, samples included, as in prices,map-*.")]
    http_allow_origin: Annotated[frozenset[str] | None, Setting(
        origins, None, "ORIGINS",
        "Let web pages from these origins use the HTTP API, as in https://app.example.")]

    tls_cert: Annotated[Path | None, Setting(
        values.path, None, "FILE", "Serve TLS with this certificate chain, in PEM.")]
    tls_key: Annotated[Path | None, Setting(
        values.path, None, "FILE", "The certificate's private key, in PEM.")]
    tls_client_ca: Annotated[Path | None, Setting(
        values.path, None, "FILE", "Require client certificates signed by these authorities.")]
    auth_file: Annotated[Path | None, Setting(
        values.path, None, "FILE", "Require one of the bearer tokens in this file.")]
    require_scopes: Annotated[bool, Setting(
        values.switch, "false", "", "Refuse a token file in which a token has no scopes.")]
    insecure: Annotated[bool, Setting(
        values.switch, "false", "", "Allow a non-loopback address without authentication.")]

    learn: Annotated[ClassPatterns | None, Setting(
        ClassPatterns, None, "CLASSES",
        "Train these classes from the messages that writers offer, as in orders,logs-*.")]
    learn_interval: Annotated[float, Setting(
        _interval, "1h", "TIME", "The minimum time between two learned versions of a class.")]
    learn_stage: Annotated[bool, Setting(
        values.switch, "false", "", "Stage learned versions, for a person to promote.")]
    learn_unscrubbed: Annotated[bool, Setting(
        values.switch, "false", "", "Keep rare values in learned codebooks' samples.")]

    max_streams: Annotated[int, Setting(
        values.count(), "4096", "N", "The maximum number of calls in progress.")]
    max_memory: Annotated[int, Setting(
        _memory, "auto", "SIZE",
        "The memory budget for models, messages and caches."
        " auto is half of the machine's or container's memory.")]
    max_caller_share: Annotated[float, Setting(
        values.fraction, "1", "FRACTION",
        "The fraction of the streams and of the memory that one caller may use.")]
    max_message_size: Annotated[int, Setting(
        values.size(2 * BATCH_SIZE, 256 * MIB), "4MiB", "SIZE", "The maximum size of one request.")]
    # The ceilings of max_batch and max_record_size keep a batch's results within one response.
    max_batch: Annotated[int, Setting(
        values.count(BATCH_CHUNKS, 32768), "32768", "N",
        "The maximum number of chunks or records in one request.")]
    max_stream_output: Annotated[int | None, Setting(
        values.size_or_off, "off", "SIZE", "The maximum output of one Expand stream.")]
    max_record_size: Annotated[int, Setting(
        values.size(most=3 * MIB), "2MiB", "SIZE", "The maximum uncompressed size of one record.")]
    max_body_size: Annotated[int, Setting(
        values.size(KIB, 1024 * MIB), "64MiB", "SIZE",
        "The maximum size of one relayed body, after decompression.")]
    max_codebook_size: Annotated[int, Setting(
        values.size(4 * KIB, 256 * MIB), "32MiB", "SIZE", "The maximum size of one codebook.")]
    max_codebooks: Annotated[int, Setting(
        values.count(), "100000", "N",
        "The maximum number of versions in the registry, including retired ones.")]
    max_training_size: Annotated[int | None, Setting(
        values.size_or_off, "64GiB", "SIZE", "The maximum input of one training call.")]
    idle_timeout: Annotated[float | None, Setting(
        values.seconds_or_off, "1h", "TIME", "How long a call may wait for its client.")]

    shutdown_delay: Annotated[float, Setting(
        parse_seconds, "0s", "TIME", "How long new calls are still accepted after SIGTERM.")]
    shutdown_grace: Annotated[float, Setting(
        parse_seconds, "20s", "TIME", "How long open calls may continue after that delay.")]
    metrics_listen: Annotated[Address | None, Setting(
        values.address, None, "HOST:PORT", "Serve Prometheus metrics here.")]
    log_format: Annotated[str, Setting(
        values.one_of("text", "json"), "text", "text|json", "The format of log lines.")]
    log_level: Annotated[str, Setting(
        values.one_of("info", "warning", "error"), "info", "info|warning|error",
        "The lowest level that is logged.")]
# fmt: on


SETTINGS: dict[str, Setting] = {
    normalise(name): hint.__metadata__[0] for name, hint in Settings.__annotations__.items()
}


def variable_of(name: str) -> str:
    return "BITRILL_" + name.upper().replace("-", "_")


def misspelt_variables(environment: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each variable that resembles a setting, together with that setting's variable.

    Other BITRILL_* names are not reported, since the command and Kubernetes set some too.
    """
    for variable in environment:
        name = normalise(variable).removeprefix("bitrill-")
        if variable.upper().startswith("BITRILL_"):
            for nearest in map(variable_of, get_close_matches(name, SETTINGS, 1, cutoff=0.8)):
                if nearest != variable:
                    yield variable, nearest


def load_settings(
    flags: Mapping[str, str], environment: Mapping[str, str], file: Path | None = None
) -> Settings:
    """Flags override variables, which override the file. Empty ones count as unset."""
    for name, text in flags.items():
        # `--auth-file "$UNSET"` must not start a server without tokens.
        if not unquote(text):
            raise StartError(f"--{name} needs a value")
    repeating = [name for name, setting in SETTINGS.items() if setting.repeats]
    from_file = read_settings_file(file, SETTINGS, repeating) if file else {}
    parsed = {}
    for name, setting in SETTINGS.items():
        sources = (
            (f"--{name}", flags.get(name, "")),
            (variable_of(name), environment.get(variable_of(name), "")),
            from_file.get(name, ("", "")),
            (f"--{name}", setting.default or ""),
        )
        place, text = next((each for each in sources if unquote(each[1])), ("", ""))
        try:
            parsed[name.replace("-", "_")] = setting.parse(unquote(text)) if text else None
        except ValueError as error:
            raise StartError(f"{place}: {error}") from None
    return Settings(**parsed)  # type: ignore[arg-type]

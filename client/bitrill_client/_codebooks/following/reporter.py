"""Tells the registry what a following writer has compressed, and hands over its offers."""

import logging

from bitrill import BitrillError
from bitrill_client._codebooks.following.offers import NEVER, Offers
from bitrill_client._codebooks.registry import Registry
from bitrill_client._errors import OUTAGES
from bitrill_client._transport.link import complete
from bitrill_proto.v1 import classes_pb2 as pb

log = logging.getLogger("bitrill_client.codebooks")

SHORT_INTERVAL = 1.0
_MOST_COUNTS = 64


class Tally:
    """One version's totals. Writers only add and the reporter only reads, so it has no lock."""

    __slots__ = ("_reported", "coded_bytes", "messages", "next_offer", "plain_bytes", "version")

    def __init__(self, version: int) -> None:
        self.version = version
        self.messages = self.plain_bytes = self.coded_bytes = 0
        self.next_offer = 0  # once `messages` has passed this, call `Reporter.offer`
        self._reported = (0, 0, 0)

    def has_news(self) -> bool:
        return self.messages != self._reported[0]

    def take_news(self) -> pb.Count:
        before, self._reported = self._reported, (self.messages, self.plain_bytes, self.coded_bytes)
        messages, plain, coded = (a - b for a, b in zip(self._reported, before, strict=True))
        return pb.Count(
            version=self.version, messages=messages, plain_bytes=plain, coded_bytes=coded
        )


class Reporter:
    def __init__(self, registry: Registry, coder: str, learn: bool) -> None:
        self._registry = registry
        self._coder = coder
        self._tallies: dict[int, Tally] = {}
        self._complaint = ""
        self._offers = Offers() if learn else None

    def tally(self, version: int) -> Tally:
        return self._tallies.setdefault(version, Tally(version))

    def offer(self, message: bytes, tally: Tally) -> None:
        tally.next_offer = tally.messages + (self._offers.keep(message) if self._offers else NEVER)

    def has_news(self) -> bool:
        return any(tally.has_news() for tally in list(self._tallies.values()))

    def report(self, name: str, codebook_id: str, interval: float) -> float:
        """Returns the seconds until the next poll, which are at most `interval`.

        A report that fails is dropped, because the server may have counted it.
        """
        offers = self._offers
        news = [tally for tally in list(self._tallies.values()) if tally.has_news()]
        if not news and offers is None:
            return interval
        request = pb.ReportRequest(
            name=name,
            counts=[tally.take_news() for tally in news[:_MOST_COUNTS]],
            learn=offers is not None,
            messages=offers.take() if offers else (),
            coder=self._coder,
        )
        try:
            answer: pb.ReportResponse = complete(self._registry.link.call("Report", request))
        except OUTAGES as error:
            log.info("a report on %s was lost: %s", name, error)
            return interval
        except BitrillError as error:
            answer = pb.ReportResponse(not_learning=str(error))
        if answer.not_learning and answer.not_learning != self._complaint:
            if offers:
                log.warning("the registry is not learning %s: %r", name, answer.not_learning)
            else:
                log.info("the registry takes no reports on %s: %r", name, answer.not_learning)
        self._complaint = answer.not_learning
        interval = min(interval, answer.next_report_seconds or interval)
        if offers:
            # A new version has appeared since this poll began.
            if answer.id not in ("", codebook_id):
                interval = min(interval, SHORT_INTERVAL)
            offers.allow(answer.offer_bytes, answer.offer_bytes_per_second, interval)
            for tally in list(self._tallies.values()):
                tally.next_offer = 0
        return interval

from bitrill_server._registry import answers
from bitrill_server._registry.entries import Entry, Selector
from bitrill_server._registry.queries import Queries


def test_a_hot_question_goes_to_the_database_twenty_times_a_second(monkeypatch):
    class Clock:
        now = 1000.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(answers, "time", clock := Clock())
    known, question = answers.Answers(Queries()), Selector("logs", 1)
    assert known.recent(question) is None
    known.remember(entry := Entry("a" * 64, "logs", 1, 9, 0, False, 0))
    replies = [known.recent(question) for _ in range(100)]
    assert replies[:19] == [None] * 19
    assert replies[20:] == [[entry]] * 80
    clock.now += 0.051
    assert known.recent(question) is None

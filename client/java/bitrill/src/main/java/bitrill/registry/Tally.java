package bitrill.registry;

import java.util.concurrent.atomic.LongAdder;

/** What was written with one version. Many threads add to it, and one takes the news. */
final class Tally {
    private final LongAdder messages = new LongAdder();
    private final LongAdder plainBytes = new LongAdder();
    private final LongAdder codedBytes = new LongAdder();
    private Api.Count reported;

    Tally(long version) {
        reported = new Api.Count(version, 0, 0, 0);
    }

    void add(int plain, int coded) {
        // The message is counted last and read first, so that no bytes are left without a message.
        plainBytes.add(plain);
        codedBytes.add(coded);
        messages.increment();
    }

    boolean hasNews() {
        return messages.sum() != reported.messages();
    }

    Api.Count takeNews() {
        Api.Count before = reported;
        reported =
                new Api.Count(before.version(), messages.sum(), plainBytes.sum(), codedBytes.sum());
        return new Api.Count(
                before.version(),
                reported.messages() - before.messages(),
                reported.plainBytes() - before.plainBytes(),
                reported.codedBytes() - before.codedBytes());
    }
}

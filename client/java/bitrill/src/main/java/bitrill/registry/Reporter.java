package bitrill.registry;

import static java.lang.System.Logger.Level.DEBUG;
import static java.lang.System.Logger.Level.WARNING;

import bitrill.BitrillException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Tells the registry what a writer has compressed, and hands over its offers. Only {@link #offer}
 * is for the writing threads.
 */
final class Reporter {
    static final Duration SHORT_INTERVAL = Duration.ofSeconds(1);

    private static final int MOST_COUNTS = 64;

    private final Api api;
    private final String name;
    private final FollowOptions options;
    private final Map<Long, Tally> tallies = new HashMap<>();
    private final Offers offers = new Offers(System::nanoTime);
    private String complaint = "";

    Reporter(Api api, String name, FollowOptions options) {
        this.api = api;
        this.name = name;
        this.options = options;
    }

    Tally tally(long version) {
        return tallies.computeIfAbsent(version, Tally::new);
    }

    void offer(byte[] message) {
        if (options.learn) {
            offers.consider(message);
        }
    }

    boolean hasNews() {
        return tallies.values().stream().anyMatch(Tally::hasNews);
    }

    /** Returns the time until the next poll, which is at most {@code interval}. */
    Duration report(String codebookId, Duration interval) {
        if (!options.learn && !hasNews()) {
            return interval;
        }
        List<Api.Count> counts =
                tallies.values().stream()
                        .filter(Tally::hasNews)
                        .limit(MOST_COUNTS)
                        .map(Tally::takeNews)
                        .toList();
        Api.Answer answer;
        try {
            answer =
                    api.report(
                            name,
                            new Api.Report(counts, options.learn, offers.take(), options.coder));
        } catch (UnavailableException e) {
            // It is not sent again, because the server may have counted it.
            Registry.LOG.log(DEBUG, "a report on " + name + " was lost: " + e.getMessage());
            return interval;
        } catch (BitrillException e) {
            answer = new Api.Answer("", 0, 0, 0, e.getMessage());
        }
        complainOnce(answer.notLearning());

        Duration next = interval;
        if (answer.nextReportSeconds() > 0) {
            next = shorter(next, Duration.ofSeconds(answer.nextReportSeconds()));
        }
        if (options.learn) {
            boolean hasNewVersion = !answer.id().isEmpty() && !answer.id().equals(codebookId);
            next = hasNewVersion ? shorter(next, SHORT_INTERVAL) : next;
            offers.allow(answer.offerBytes(), answer.offerBytesPerSecond(), next);
        }
        return next;
    }

    static Duration shorter(Duration one, Duration other) {
        return one.compareTo(other) <= 0 ? one : other;
    }

    private void complainOnce(String reason) {
        if (!reason.isEmpty() && !reason.equals(complaint)) {
            if (options.learn) {
                Registry.LOG.log(WARNING, "the registry is not learning " + name + ": " + reason);
            } else {
                Registry.LOG.log(DEBUG, "the registry takes no reports on " + name + ": " + reason);
            }
        }
        complaint = reason;
    }
}

package bitrill.registry;

import static java.lang.System.Logger.Level.DEBUG;
import static java.lang.System.Logger.Level.WARNING;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.PurgedCodebookException;
import bitrill.RecordCodec;
import bitrill.UnknownCodebookException;
import bitrill.registry.Api.Version;
import java.time.Duration;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CountDownLatch;

/**
 * Keeps a writer on its class's current version, from a thread that polls the registry.
 * docs/guides/codebooks.md states the rules, which the clients in other languages share.
 */
final class Follower {
    /** For a poll or a last report that the writer can do without. */
    private static final Duration LONGEST_WAIT = Duration.ofSeconds(2);

    /** It primes none of the coders, and consumers of every release have it. */
    private static final String STAND_IN = "all";

    /** The version and the codebook are null for a learning writer's stand-in. */
    private record Writer(Version version, Codebook codebook, RecordCodec codec, Tally tally) {}

    private final Api api;
    private final Codebooks codebooks;
    private final String reference;
    private final FollowOptions options;
    private final Reporter reporter;
    private final Writer standIn; // null unless it learns
    private final Set<String> retiredIds = new HashSet<>();

    private final Thread poller = new Thread(this::run, "bitrill-follow");
    private final Thread exitHook = new Thread(this::close, "bitrill-last-report");
    private final CountDownLatch polled = new CountDownLatch(1);
    private final CountDownLatch stopped = new CountDownLatch(1);

    private volatile Writer current; // null if there is no version, or it is retired
    private volatile BitrillException failure; // of the latest poll

    Follower(Api api, Codebooks codebooks, String reference, FollowOptions options) {
        String name = Names.classOf(reference);
        if (options.learn && !name.equals(reference)) {
            throw new IllegalArgumentException(
                    "learning needs a class, and '" + reference + "' is one version");
        }
        this.api = api;
        this.codebooks = codebooks;
        this.reference = reference;
        this.options = options;
        reporter = new Reporter(api, name, options);
        standIn =
                options.learn
                        ? new Writer(
                                null, null, codecOf(Codebook.builtin(STAND_IN)), reporter.tally(0))
                        : null;
    }

    /** Waits for the first poll. A learning writer survives an outage and a missing class. */
    void start() throws BitrillException {
        poller.setDaemon(true);
        poller.start();
        try {
            await(polled, options.learn ? LONGEST_WAIT : Duration.ofSeconds(Long.MAX_VALUE));
        } catch (InterruptedException e) {
            stop();
            Thread.currentThread().interrupt();
            throw new UnavailableException("interrupted while asking for " + reference, e);
        }
        BitrillException problem = failure;
        boolean survives = options.learn && problem instanceof UnavailableException;
        if (current == null && problem != null && !survives) {
            stop();
            throw problem;
        }
    }

    Optional<Codebook> codebook() {
        return Optional.ofNullable(current).map(Writer::codebook);
    }

    byte[] compress(byte[] message) throws RetiredCodebookException {
        Writer writer = current;
        if (writer == null) {
            writer = standIn;
        }
        if (writer == null) {
            throw new RetiredCodebookException(
                    "the codebook in use was retired, and " + reference + " has no other");
        }
        byte[] record = writer.codec().compress(message);
        writer.tally().add(message.length, record.length);
        reporter.offer(message);
        return record;
    }

    /** Has the thread send a last report and end. */
    void stop() {
        stopped.countDown();
    }

    void close() {
        stop();
        try {
            poller.join(LONGEST_WAIT.toMillis());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void run() {
        changeExitHook(() -> Runtime.getRuntime().addShutdownHook(exitHook));
        try {
            while (!await(stopped, poll())) {}
            if (reporter.hasNews()) {
                reporter.report(currentId(), options.refreshInterval);
            }
        } catch (InterruptedException e) {
            Registry.LOG.log(WARNING, reference + " is no longer followed: interrupted");
        } finally {
            changeExitHook(() -> Runtime.getRuntime().removeShutdownHook(exitHook));
        }
    }

    /** Returns the time until the next one. */
    private Duration poll() {
        BitrillException problem = refresh();
        boolean isNew = problem != null && !problem.toString().equals(String.valueOf(failure));
        if (isNew && (current != null || options.learn)) {
            String state = current == null ? "without a codebook" : "at " + current.version();
            Registry.LOG.log(WARNING, reference + " stays " + state + ": " + problem.getMessage());
        }
        failure = problem;
        polled.countDown();

        boolean isDown = problem instanceof UnavailableException;
        Duration interval = options.refreshInterval;
        if (current == null && (isDown || !options.learn)) {
            interval = Reporter.shorter(interval, Reporter.SHORT_INTERVAL);
        }
        // During an outage the counts are kept for a later report.
        return isDown ? interval : reporter.report(currentId(), interval);
    }

    /** Moves to the current version, or returns the reason why not. */
    private BitrillException refresh() {
        Writer previous = current;
        BitrillException problem = null;
        try {
            adopt(api.version(reference));
        } catch (UnavailableException e) {
            return e;
        } catch (BitrillException e) {
            problem = e;
        } catch (RuntimeException | Error e) {
            // Such as no memory for another model. The thread must live, as `start` waits for it.
            problem = new RegistryException("cannot move to the current version: " + e, e);
        }
        if (previous != null && (problem != null || !previous.version().id().equals(currentId()))) {
            askAbout(previous.version());
        }
        boolean awaitsVersion =
                options.learn && current == null && problem instanceof UnknownCodebookException;
        return awaitsVersion ? null : problem;
    }

    private void adopt(Version version) throws BitrillException {
        if (version.isRetired()) {
            retire(version);
        }
        // A replica or a cache may still name a version that is known to be retired.
        if (retiredIds.contains(version.id())) {
            throw new RetiredCodebookException("codebook " + version + " is retired");
        }
        if (!version.id().equals(currentId())) {
            Codebook codebook = codebooks.get(version.id());
            RecordCodec codec = codecOf(codebook);
            codec.compress(new byte[1]); // primes the model here, so that no message waits for that
            current = new Writer(version, codebook, codec, reporter.tally(version.number()));
            Registry.LOG.log(DEBUG, "compressing with codebook " + version);
        }
    }

    /** Finds out whether a version that is no longer current was retired or purged. */
    private void askAbout(Version version) {
        try {
            Version now = api.version(version.toString());
            if (now.isRetired()) {
                retire(now);
            }
        } catch (PurgedCodebookException e) {
            codebooks.erase(version.id());
            retire(version);
        } catch (BitrillException e) {
            Registry.LOG.log(DEBUG, "cannot ask about " + version + ": " + e.getMessage());
        }
    }

    private void retire(Version version) {
        retiredIds.add(version.id());
        if (version.id().equals(currentId())) {
            current = null;
            Registry.LOG.log(WARNING, "codebook " + version + " is retired, and was in use");
        }
    }

    private String currentId() {
        return current == null ? "" : current.version().id();
    }

    private RecordCodec codecOf(Codebook codebook) {
        return RecordCodec.builder()
                .codebook(codebook)
                .coder(options.coder)
                .checksum(options.checksum)
                .build();
    }

    private static boolean await(CountDownLatch latch, Duration time) throws InterruptedException {
        return latch.await(NANOSECONDS.convert(time), NANOSECONDS);
    }

    private static void changeExitHook(Runnable change) {
        try {
            change.run();
        } catch (IllegalStateException expected) {
            // The JVM is already exiting.
        }
    }
}

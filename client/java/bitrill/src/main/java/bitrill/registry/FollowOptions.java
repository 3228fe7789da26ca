package bitrill.registry;

import bitrill.Coder;
import java.time.Duration;
import java.util.Objects;

/** How to follow a class. It is immutable: each {@code with} method returns a changed copy. */
public final class FollowOptions {
    private static final FollowOptions DEFAULTS =
            new FollowOptions(Coder.MIX, false, Duration.ofSeconds(30), false, Long.MAX_VALUE);

    final Coder coder;
    final boolean checksum;
    final Duration refreshInterval;
    final boolean learn;
    final long maxOutput;

    private FollowOptions(
            Coder coder,
            boolean checksum,
            Duration refreshInterval,
            boolean learn,
            long maxOutput) {
        this.coder = coder;
        this.checksum = checksum;
        this.refreshInterval = refreshInterval;
        this.learn = learn;
        this.maxOutput = maxOutput;
    }

    /** Returns options with {@link Coder#MIX}, no checksum, and a poll every 30 seconds. */
    public static FollowOptions defaults() {
        return DEFAULTS;
    }

    /** Sets the coder to compress with. */
    public FollowOptions withCoder(Coder coder) {
        Objects.requireNonNull(coder, "coder");
        return new FollowOptions(coder, checksum, refreshInterval, learn, maxOutput);
    }

    /** Adds a checksum of four bytes to each record, and refuses records without one. */
    public FollowOptions withChecksum(boolean checksum) {
        return new FollowOptions(coder, checksum, refreshInterval, learn, maxOutput);
    }

    /** Sets the time between polls for another version. */
    public FollowOptions withRefreshInterval(Duration interval) {
        if (interval.isNegative() || interval.isZero()) {
            throw new IllegalArgumentException("refreshInterval must be positive, not " + interval);
        }
        return new FollowOptions(coder, checksum, interval, learn, maxOutput);
    }

    /**
     * Offers a random sample of the messages to the registry, so that it can train the class. The
     * token needs the scope {@code learn}.
     */
    public FollowOptions withLearning(boolean learn) {
        return new FollowOptions(coder, checksum, refreshInterval, learn, maxOutput);
    }

    /** Refuses a record that expands to more than this. By default there is no limit. */
    public FollowOptions withMaxOutput(long bytes) {
        if (bytes < 0) {
            throw new IllegalArgumentException("maxOutput must be 0 or more, not " + bytes);
        }
        return new FollowOptions(coder, checksum, refreshInterval, learn, bytes);
    }
}

package bitrill.registry;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongSupplier;

/**
 * A uniform random sample of the messages between two reports, in their order.
 *
 * <p>Each message draws a number from 0 to 1, and is kept while that is below {@code chance}. When
 * the sample no longer fits, the chance is halved. So most messages cost one draw and no lock.
 */
final class Offers {
    // The protocol's limits. The first is also the allowance until the server has stated one.
    private static final int MOST_BYTES = 1 << 20;
    private static final int MOST_MESSAGES = 16_384;
    private static final int LONGEST_MESSAGE = 64 << 10;

    private static final class Kept {
        final double draw;
        final byte[] message;

        Kept(double draw, byte[] message) {
            this.draw = draw;
            this.message = message;
        }
    }

    private final List<Kept> sample = new ArrayList<>();
    private long size;
    private double room = MOST_BYTES;
    private volatile double chance = 1;

    // The allowance is a token bucket.
    private final LongSupplier nanoTime;
    private long capacity;
    private long rate;
    private double tokens = MOST_BYTES;
    private long refilledAt;

    Offers(LongSupplier nanoTime) {
        this.nanoTime = nanoTime;
    }

    void consider(byte[] message) {
        double draw = ThreadLocalRandom.current().nextDouble();
        if (draw < chance && message.length > 0 && message.length <= LONGEST_MESSAGE) {
            keep(new Kept(draw, message.clone()));
        }
    }

    /** Takes the server's allowance, and prepares for a report after {@code interval}. */
    synchronized void allow(long bytes, long bytesPerSecond, Duration interval) {
        refill();
        capacity = Math.min(bytes, MOST_BYTES);
        rate = bytesPerSecond;
        refill(); // a smaller capacity caps what was saved up
        double seconds = interval.toSeconds() + interval.toMillisPart() / 1e3;
        room = Math.min((double) capacity, tokens + rate * seconds);
        thinTo(room);
        if (room == 0) {
            chance = 0;
        } else if (chance == 0) {
            chance = 1;
        }
    }

    /** Returns the messages for a report. There are none until the server has asked for some. */
    synchronized List<byte[]> take() {
        if (capacity == 0) {
            return List.of();
        }
        refill();
        thinTo(tokens);
        tokens -= size;
        List<byte[]> messages = sample.stream().map(kept -> kept.message).toList();
        sample.clear();
        size = 0;
        chance = 1;
        return messages;
    }

    private synchronized void keep(Kept kept) {
        if (kept.draw < chance) {
            sample.add(kept);
            size += kept.message.length;
            thinTo(room);
        }
    }

    private void refill() {
        long now = nanoTime.getAsLong();
        if (capacity > 0) {
            tokens = Math.min((double) capacity, tokens + rate * ((now - refilledAt) / 1e9));
        }
        refilledAt = now;
    }

    private synchronized void thinTo(double bytes) {
        while (!sample.isEmpty() && (size > bytes || sample.size() > MOST_MESSAGES)) {
            double halved = chance / 2;
            chance = halved;
            sample.removeIf(kept -> kept.draw >= halved);
            size = sample.stream().mapToLong(kept -> kept.message.length).sum();
        }
    }
}

package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.times;

import java.util.stream.IntStream;

/**
 * A table of all that {@code mix} works out from a belief: its opinion, and what it becomes after
 * either bit. One load replaces six multiplications.
 *
 * <p>A belief is stored with its visits in the top four bits, not the bottom four. Most beliefs
 * have been visited 15 times, so this keeps the entries that are in use close together.
 */
final class Beliefs {
    private static final int[] RATES = {
        107, 67, 49, 39, 32, 27, 24, 21, 19, 17, 16, 14, 13, 12, 10, 8
    };
    private static final long[] ENTRIES =
            IntStream.range(0, 1 << 16).mapToLong(Beliefs::tabulate).toArray();

    private Beliefs() {}

    static int visits(char belief) {
        return belief >> 12;
    }

    static long entry(char belief) {
        return ENTRIES[belief];
    }

    /** Returns roughly the belief's logit. */
    static int opinion(long entry) {
        return (int) (entry >> 32);
    }

    static char after(long entry, int bit) {
        return (char) ((int) entry >>> (16 * bit));
    }

    private static long tabulate(int belief) {
        int visits = belief >> 12;
        int x = (short) (belief << 4 | visits);
        int x2 = times(x, x);
        int x4 = times(x2, x2);
        long entry = (long) times(x, 6500 + times(times(x4, x4), 11000)) << 32;
        for (int bit = 0; bit < 2; bit++) {
            int step = times((bit == 1 ? 16383 : -16384) - (x >> 1), RATES[visits] << 5);
            int next = x + 16 * step + count(visits < 15);
            entry |= (long) (char) (next << 12 | ((next >> 4) & 0xFFF)) << (16 * bit);
        }
        return entry;
    }
}

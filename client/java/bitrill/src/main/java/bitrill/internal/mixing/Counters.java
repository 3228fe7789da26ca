package bitrill.internal.mixing;

import java.util.stream.IntStream;

/** A small table of adaptive chances, which move more slowly the more they have seen. */
final class Counters {
    private static final int[] RATES =
            IntStream.range(0, 1024).map(count -> 131072 / (2 * count + 3)).toArray();

    private final long[] counters; // the lean in the high half, and the count in the low
    private final int limit;

    Counters(int size, int limit) {
        counters = new long[size];
        this.limit = limit;
    }

    int chance(int index) {
        return Math.max(1, (int) (counters[index] >> 48) + 32768);
    }

    void update(int index, boolean bit) {
        long counter = counters[index];
        int count = (int) counter & 1023;
        long step = ((bit ? 32767 : -32768) - (counter >> 48)) * RATES[count];
        counters[index] = counter + (step << 32) + ((count - limit) >>> 31);
    }

    void restore(Counters other) {
        System.arraycopy(other.counters, 0, counters, 0, counters.length);
    }
}

package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.pick;
import static bitrill.internal.mixing.Arithmetic.times;

import java.util.Arrays;

/**
 * Codes a nibble of {@code mix-fast} as one symbol, from the costs that four contexts give it.
 *
 * <p>The sixteen symbols are worked on four at a time, in the 16-bit lanes of a {@code long}. A
 * slot is two longs of eight costs each, stored plus 128. The first has symbols 0 to 3 in its even
 * bytes and 4 to 7 in its odd bytes, so one mask turns either half into lanes.
 */
final class Costs {
    /** A guess that is none of the symbols. */
    static final int NO_GUESS = 16;

    private static final long LANES = 0x0001_0001_0001_0001L;
    private static final long LANE_TOPS = LANES << 15;
    private static final long EVEN_BYTES = 0xFF * LANES;
    private static final long EVEN_LANES = 0x0000_FFFF_0000_FFFFL;
    private static final long BYTE_TOPS = 0x8080_8080_8080_8080L;

    private static final int MOST_DISCOUNT = 128;
    private static final int DIFFERENCES = 2048; // more than any two sums of costs differ by
    private static final char[] WIDTHS = widths();

    /** The share of the range that the latest symbol had, out of 2^26. */
    int share;

    private final RangeCoder coder;
    private final long[] slots;
    private final Changes changes;
    private final long[] lanes = new long[10]; // for picking a lane by its symbol

    // Where each context's slots start.
    private int first0;
    private int first1;
    private int first2;
    private int first3;

    Costs(RangeCoder coder, int slotCount, boolean tracked) {
        this.coder = coder;
        slots = new long[2 * slotCount];
        Arrays.fill(slots, BYTE_TOPS);
        changes = new Changes(slots.length, tracked);
    }

    void select(int context0, int context1, int context2, int context3) {
        first0 = firstSlot(4 * context0);
        first1 = firstSlot(4 * context1 + 1);
        first2 = firstSlot(4 * context2 + 2);
        first3 = firstSlot(4 * context3 + 3);
    }

    private int firstSlot(int key) {
        return 2 * pick(key * Arithmetic.SCATTER, (slots.length >> 1) - 17);
    }

    int code(int slot, int guess, int discount, int actual) {
        int at = 2 * slot;
        long[] costs = lanes;
        sumCosts(at, 0);
        sumCosts(at + 1, 2);
        costs[guess >> 2] -= (long) discount << (16 * guess);

        long least = min(min(costs[0], costs[1]), min(costs[2], costs[3]));
        least = min(least, Long.rotateLeft(least, 32));
        least = min(least, Long.rotateLeft(least, 16));
        long widths0 = widths(costs[0] - least);
        long widths1 = widths(costs[1] - least);
        long widths2 = widths(costs[2] - least);
        long widths3 = widths(costs[3] - least);

        // A multiplication by LANES gives each lane the sum of the lanes up to it.
        long ends0 = widths0 * LANES;
        long ends1 = (widths1 + (ends0 >>> 48)) * LANES;
        long ends2 = (widths2 + (ends1 >>> 48)) * LANES;
        long ends3 = (widths3 + (ends2 >>> 48)) * LANES;
        int total = (int) (ends3 >>> 48);
        int inverse = (1 << 26) / total;
        long unit = ((coder.range() >>> 16) * inverse) >>> 10;

        int symbol = actual;
        if (coder.isDecoding()) {
            long point = coder.point(unit, total - 1) * LANES | LANE_TOPS;
            long passed = (point - ends0 & LANE_TOPS) | (point - ends1 & LANE_TOPS) >>> 1;
            passed |= (point - ends2 & LANE_TOPS) >>> 2 | (point - ends3 & LANE_TOPS) >>> 3;
            symbol = Long.bitCount(passed);
        }
        lanes[0] = widths0;
        lanes[1] = widths1;
        lanes[2] = widths2;
        lanes[3] = widths3;
        lanes[5] = ends0;
        lanes[6] = ends1;
        lanes[7] = ends2;
        lanes[8] = ends3;
        int width = (char) (lanes[symbol >> 2] >>> (16 * symbol));
        int end = (char) (lanes[5 + (symbol >> 2)] >>> (16 * symbol));
        coder.follow(unit * (end - width), unit * width);
        share = width * inverse;

        int rate = (56 * inverse) >> 11;
        long low = steps(widths0, ends0, rate) | steps(widths1, ends1, rate) << 8;
        long high = steps(widths2, ends2, rate) | steps(widths3, ends3, rate) << 8;
        learn(at, symbol, low, high);
        return symbol;
    }

    /** Sums half of each context's slot into two longs of lanes, with room to take a discount. */
    private void sumCosts(int at, int into) {
        long a = slots[first0 + at];
        long b = slots[first1 + at];
        long c = slots[first2 + at];
        long d = slots[first3 + at];
        long bias = MOST_DISCOUNT * LANES;
        lanes[into] = bias + even(a) + even(b) + even(c) + even(d);
        lanes[into + 1] = bias + even(a >>> 8) + even(b >>> 8) + even(c >>> 8) + even(d >>> 8);
    }

    /** Raises each cost by its step, from 0 to 7, except that the symbol's takes 7 less. */
    private void learn(int at, int symbol, long low, long high) {
        int half = symbol >> 3;
        int shift = 16 * (symbol & 3) + 2 * (symbol & 4);
        long swap = (low ^ high) & -half;
        long with = low ^ swap; // the half that has the symbol
        long without = high ^ swap;
        long fall = 7 - (with >>> shift & 7);
        with &= ~(7L << shift);
        learn(first0 + at + half, with, without, shift, fall);
        learn(first1 + at + half, with, without, shift, fall);
        learn(first2 + at + half, with, without, shift, fall);
        learn(first3 + at + half, with, without, shift, fall);
    }

    private void learn(int at, long with, long without, int shift, long fall) {
        long costs = slots[at];
        long drop = Math.min((int) (costs >>> shift) & 0xFF, (int) fall);
        slots[at] = raise(costs, with) - (drop << shift);
        slots[at ^ 1] = raise(slots[at ^ 1], without);
        changes.note(at);
    }

    /** Adds small steps to eight bytes, each of which stops at 255. */
    private static long raise(long costs, long steps) {
        long sums = (costs & ~BYTE_TOPS) + steps;
        long overflows = sums & costs & BYTE_TOPS;
        return sums | (costs & BYTE_TOPS) | overflows - (overflows >>> 7);
    }

    /** A width times the rate needs 21 bits, so the lanes are multiplied two at a time. */
    private static long steps(long widths, long ends, int rate) {
        long rounding = 16384 * (LANES & EVEN_LANES);
        long even = ((widths & EVEN_LANES) * rate + rounding) >>> 15 & EVEN_LANES;
        long odd = ((widths >>> 16 & EVEN_LANES) * rate + rounding) << 1 & ~EVEN_LANES;
        return ((even | odd) + (ends & 7 * LANES)) >>> 3 & 7 * LANES;
    }

    private static long even(long bytes) {
        return bytes & EVEN_BYTES;
    }

    /** The smaller of each pair of lanes, which are below 2^15. */
    private static long min(long a, long b) {
        long excess = (a | LANE_TOPS) - b;
        long isAbove = excess & LANE_TOPS;
        return a - (excess & isAbove - (isAbove >>> 15));
    }

    private static long widths(long differences) {
        return width(differences)
                | width(differences >>> 16) << 16
                | width(differences >>> 32) << 32
                | width(differences >>> 48) << 48;
    }

    private static long width(long difference) {
        return WIDTHS[(int) difference & DIFFERENCES - 1];
    }

    private static char[] widths() {
        char[] widths = new char[DIFFERENCES];
        for (int difference = 0; difference < DIFFERENCES; difference++) {
            int margin = Math.max(0, 180 - difference);
            int square = margin * margin;
            widths[difference] = (char) (times(square, square >> 4) + 1);
        }
        return widths;
    }

    void restore(Costs other) {
        changes.restore(other.slots, slots);
    }
}

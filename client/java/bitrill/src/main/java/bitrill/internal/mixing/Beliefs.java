package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.times;

/**
 * Tables for the two functions of a belief of {@code mix}, which replace six multiplications.
 *
 * <p>A belief is stored here with its visits in the top four bits, not the bottom four. Most
 * beliefs have been visited 15 times, so this keeps the entries that are in use close together.
 */
final class Beliefs {
    private static final int[] RATES = {
        107, 67, 49, 39, 32, 27, 24, 21, 19, 17, 16, 14, 13, 12, 10, 8
    };
    private static final short[] OPINIONS = new short[1 << 16];
    private static final char[] SUCCESSORS = new char[2 << 16];

    static {
        for (int belief = 0; belief < 1 << 16; belief++) {
            tabulate(belief);
        }
    }

    private Beliefs() {}

    static int visits(char belief) {
        return belief >> 12;
    }

    /** Returns roughly the belief's logit. */
    static int opinion(char belief) {
        return OPINIONS[belief];
    }

    static char after(char belief, int bit) {
        return SUCCESSORS[(2 * belief + bit) & (2 << 16) - 1];
    }

    private static void tabulate(int belief) {
        int visits = belief >> 12;
        int x = (short) (belief << 4 | visits);
        int x2 = times(x, x);
        int x4 = times(x2, x2);
        OPINIONS[belief] = (short) times(x, 6500 + times(times(x4, x4), 11000));
        for (int bit = 0; bit < 2; bit++) {
            int step = times((bit == 1 ? 16383 : -16384) - (x >> 1), RATES[visits] << 5);
            int next = x + 16 * step + count(visits < 15);
            SUCCESSORS[2 * belief + bit] = (char) (next << 12 | (next >> 4 & 0xFFF));
        }
    }
}

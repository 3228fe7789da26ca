package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.pick;

/** The trees of beliefs of {@code mix}, and the search for those of a nibble's contexts. */
final class Slots {
    static final int CONTEXTS = 6;

    /** A tree has nodes 1 to 15. In a slot, entry 0 is the check. */
    static final int TREE = 16;

    /** First a spare slot for each context, then the slots of the guesses, and then the pairs. */
    final char[] beliefs;

    /** Where each input's slot starts. The contexts come first, and then the two guesses. */
    final int[] chosen = new int[CONTEXTS + 2];

    private final int pairsStart;
    private final int pairCount;
    private final Changes changes;
    private final int[] checks = new int[CONTEXTS];
    private final int[] firstChecks = new int[CONTEXTS];

    Slots(int guessSlots, int pairCount, boolean tracked) {
        this.pairCount = pairCount;
        pairsStart = (CONTEXTS + guessSlots) * TREE;
        beliefs = new char[pairsStart + 2 * pairCount * TREE];
        changes = new Changes(beliefs.length, tracked);
    }

    int visits(int input) {
        return Beliefs.visits(beliefs[chosen[input] + 1]);
    }

    void chooseForGuess(int guess, int number) {
        chosen[CONTEXTS + guess] = (CONTEXTS + number) * TREE;
    }

    /**
     * Chooses a slot for each context, after those of the guesses, and clears any that another
     * context had. Returns how many were found as they had been left.
     */
    int chooseForContexts(int[] contexts, int salt, int lot) {
        // The first pass is short and has no branches, so that its cache misses overlap.
        for (int i = 0; i < CONTEXTS; i++) {
            int key = (contexts[i] + ((32 * i + salt) << 24)) * Arithmetic.SCATTER;
            key ^= key >>> 15;
            checks[i] = key & 0xFFFF;
            chosen[i] = pairsStart + 2 * pick(key, pairCount) * TREE;
            firstChecks[i] = beliefs[chosen[i]];
        }
        int missing = chooseInPair(0, lot) | chooseInPair(1, lot) | chooseInPair(2, lot);
        missing |= chooseInPair(3, lot) | chooseInPair(4, lot) | chooseInPair(5, lot);
        if (isAnyShared(chosen[0], chosen[1], chosen[2], chosen[3], chosen[4], chosen[5])) {
            separateShared();
        }
        for (int left = missing; left != 0; left &= left - 1) {
            clear(Integer.numberOfTrailingZeros(left));
        }
        changes.noteEach(chosen);
        return CONTEXTS - Integer.bitCount(missing);
    }

    /** Returns the context's bit if neither slot has its check. The flags here are 0 or 1. */
    private int chooseInPair(int input, int lot) {
        int first = chosen[input];
        int second = first + TREE;
        int notFirst = -(firstChecks[input] ^ checks[input]) >>> 31;
        int notSecond = -(beliefs[second] ^ checks[input]) >>> 31;
        int surplus = Beliefs.visits(beliefs[second + 1]) - Beliefs.visits(beliefs[first + 1]);
        int secondIsWeaker = (surplus - lot) >>> 31;
        chosen[input] = first + TREE * (notFirst & (secondIsWeaker | (notSecond ^ 1)));
        return (notFirst & notSecond) << input;
    }

    private static boolean isAnyShared(int a, int b, int c, int d, int e, int f) {
        return a == b || a == c || a == d || a == e || a == f || b == c || b == d || b == e
                || b == f || c == d || c == e || c == f || d == e || d == f || e == f;
    }

    /**
     * Slots are updated in place. Of two contexts with one slot the later wins, so the earlier gets
     * a spare copy.
     */
    private void separateShared() {
        for (int input = 0; input < CONTEXTS; input++) {
            for (int later = input + 1; later < CONTEXTS; later++) {
                if (chosen[later] == chosen[input]) {
                    System.arraycopy(beliefs, chosen[input], beliefs, input * TREE, TREE);
                    chosen[input] = input * TREE;
                }
            }
        }
    }

    private void clear(int input) {
        int at = chosen[input];
        beliefs[at] = (char) checks[input];
        for (int node = TREE - 1; node > 0; node--) {
            beliefs[at + node] = 0;
        }
    }

    void restore(Slots other) {
        changes.restore(other.beliefs, beliefs);
    }
}

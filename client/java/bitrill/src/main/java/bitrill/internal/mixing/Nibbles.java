package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.pick;
import static bitrill.internal.mixing.Arithmetic.times;
import static bitrill.internal.mixing.Slots.CONTEXTS;
import static bitrill.internal.mixing.Slots.TREE;

import java.util.Arrays;

/**
 * Codes a nibble of {@code mix} by mixing what six contexts and two guesses believe.
 *
 * <p>Weights and the logit are kept plus {@link #ZERO}, so that one comparison can tell whether a
 * sum still fits in 16 bits.
 */
final class Nibbles {
    private static final int ZERO = 32768;
    private static final int GUESSES = 2;
    private static final int INPUTS = CONTEXTS + GUESSES;
    private static final int STATES = 48;
    private static final int TRACKS = 2 * STATES + GUESSES;

    // The parts of `weights`, after the tree of each track.
    private static final int CONTEXT_WEIGHTS = TRACKS * TREE;
    private static final int VISIT_CLASSES = 9;
    private static final int ROWS = CONTEXT_WEIGHTS + 3 * 2 * CONTEXTS * VISIT_CLASSES * TREE;

    // The clues about the next byte, which the caller sets.
    final int[] contexts = new int[CONTEXTS];
    final int[] guesses = new int[GUESSES];
    final int[] states = new int[GUESSES];
    int rowKey;

    private final RangeCoder coder;
    private final Slots slots;
    private final int rowCount;
    private final char[] weights;
    private final Changes changes;
    private final int[] own = new int[INPUTS]; // where each input's tree of weights starts

    Nibbles(RangeCoder coder, int pairCount, int rowCount, boolean tracked) {
        this.coder = coder;
        this.rowCount = rowCount;
        slots = new Slots(16 * TRACKS, pairCount, tracked);
        weights = new char[ROWS + rowCount * 2 * TREE * INPUTS];
        Arrays.fill(weights, (char) ZERO);
        changes = new Changes(weights.length, tracked);
    }

    /** Codes a byte's first nibble if {@code half} is 0, and its second if it is 1. */
    int code(int half, int group, int position, int actual) {
        chooseForGuess(0, half, group);
        chooseForGuess(1, half, group);
        chooseForContexts(half, group, position);
        changes.noteEach(own);
        int row = ROWS + (2 * pick(rowKey, rowCount) + half) * TREE * INPUTS;
        int node = 1;
        for (int shift = 3; shift >= 0; shift--) {
            node = 2 * node + decide(node, row + node * INPUTS, (actual >> shift) & 1);
        }
        return node - 16;
    }

    private void chooseForGuess(int j, int half, int group) {
        boolean isWrong = half == 1 && guesses[j] >> 4 != group;
        int track = isWrong ? 2 * STATES + j : 2 * states[j] + half;
        int nibble = isWrong ? group : half == 1 ? guesses[j] & 15 : guesses[j] >> 4;
        slots.chooseForGuess(j, 16 * track + nibble);
        own[CONTEXTS + j] = track * TREE;
    }

    private void chooseForContexts(int half, int group, int position) {
        int lot = (position & 6) == 0 ? 31 * (position & 1) - 15 : position & 1;
        int found = slots.chooseForContexts(contexts, 16 * half + group, lot);
        int set = 2 * (half + count(group == 3)) + count(found >= 5);
        int trees = CONTEXT_WEIGHTS + set * CONTEXTS * VISIT_CLASSES * TREE;
        for (int i = 0; i < CONTEXTS; i++) {
            own[i] = trees + (i * VISIT_CLASSES + ((slots.visits(i) + 1) >> 1)) * TREE;
        }
    }

    /** The inputs are written out, because the JIT compiler makes slow code of loops this short. */
    private int decide(int node, int row, int actual) {
        char[] beliefs = slots.beliefs;
        int[] slot = slots.chosen;
        long belief0 = Beliefs.entry(beliefs[slot[0] + node]);
        long belief1 = Beliefs.entry(beliefs[slot[1] + node]);
        long belief2 = Beliefs.entry(beliefs[slot[2] + node]);
        long belief3 = Beliefs.entry(beliefs[slot[3] + node]);
        long belief4 = Beliefs.entry(beliefs[slot[4] + node]);
        long belief5 = Beliefs.entry(beliefs[slot[5] + node]);
        long belief6 = Beliefs.entry(beliefs[slot[6] + node]);
        long belief7 = Beliefs.entry(beliefs[slot[7] + node]);
        int logit = ZERO + vote(belief0, own[0] + node, row);
        logit = saturate(logit + vote(belief1, own[1] + node, row + 1));
        logit = saturate(logit + vote(belief2, own[2] + node, row + 2));
        logit = saturate(logit + vote(belief3, own[3] + node, row + 3));
        logit = saturate(logit + vote(belief4, own[4] + node, row + 4));
        logit = saturate(logit + vote(belief5, own[5] + node, row + 5));
        logit = saturate(logit + vote(belief6, own[6] + node, row + 6));
        logit = saturate(logit + vote(belief7, own[7] + node, row + 7));
        int chance = Logistic.squash((logit - ZERO) >> 3);
        int bit = coder.uncertainBit(chance, actual);

        beliefs[slot[0] + node] = Beliefs.after(belief0, bit);
        beliefs[slot[1] + node] = Beliefs.after(belief1, bit);
        beliefs[slot[2] + node] = Beliefs.after(belief2, bit);
        beliefs[slot[3] + node] = Beliefs.after(belief3, bit);
        beliefs[slot[4] + node] = Beliefs.after(belief4, bit);
        beliefs[slot[5] + node] = Beliefs.after(belief5, bit);
        beliefs[slot[6] + node] = Beliefs.after(belief6, bit);
        beliefs[slot[7] + node] = Beliefs.after(belief7, bit);

        int error = (65536 * bit - chance) >> 1;
        int ownRate = times(error, 1280);
        int rowRate = times(error, 1792);
        learn(belief0, own[0] + node, ownRate, row + 0, rowRate);
        learn(belief1, own[1] + node, ownRate, row + 1, rowRate);
        learn(belief2, own[2] + node, ownRate, row + 2, rowRate);
        learn(belief3, own[3] + node, ownRate, row + 3, rowRate);
        learn(belief4, own[4] + node, ownRate, row + 4, rowRate);
        learn(belief5, own[5] + node, ownRate, row + 5, rowRate);
        learn(belief6, own[6] + node, ownRate, row + 6, rowRate);
        learn(belief7, own[7] + node, ownRate, row + 7, rowRate);
        changes.note(row);
        return bit;
    }

    private int vote(long belief, int ownWeight, int rowWeight) {
        int weight = saturate(saturate(weights[ownWeight] + 4800) + weights[rowWeight] - ZERO);
        return times(Beliefs.opinion(belief), weight - ZERO);
    }

    private void learn(long belief, int ownWeight, int ownRate, int rowWeight, int rowRate) {
        int opinion = Beliefs.opinion(belief);
        int decayed = weights[rowWeight] + ((ZERO + 1024 - weights[rowWeight]) >> 11);
        weights[ownWeight] = (char) saturate(weights[ownWeight] + times(opinion, ownRate));
        weights[rowWeight] = (char) saturate(decayed + times(opinion, rowRate));
    }

    /** A sum is so rarely out of range that a branch is the cheapest test. */
    private static int saturate(int sum) {
        return sum >= 0 && sum <= 0xFFFF ? sum : sum < 0 ? 0 : 0xFFFF;
    }

    void restore(Nibbles other) {
        slots.restore(other.slots);
        changes.restore(other.weights, weights);
    }
}

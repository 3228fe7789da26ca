package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.pick;
import static bitrill.internal.mixing.Arithmetic.times;

import java.util.Arrays;

/** Codes a nibble of {@code mix} by mixing what six contexts and two guesses believe. */
final class Nibbles {
    private static final int CONTEXTS = 6;
    private static final int GUESSES = 2;
    private static final int INPUTS = CONTEXTS + GUESSES;
    private static final int TREE = 16; // nodes 1 to 15; in a slot, entry 0 is the check
    private static final int STATES = 48;
    private static final int TRACKS = 2 * STATES + GUESSES;

    // The parts of `slots`, after a spare slot for each context.
    private static final int GUESS_SLOTS = CONTEXTS * TREE;
    private static final int PAIRS = GUESS_SLOTS + TRACKS * 16 * TREE;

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
    private final int pairCount;
    private final int rowCount;
    private final char[] slots;
    private final short[] weights;
    private final Changes slotChanges;
    private final Changes weightChanges;

    // For each input: where its trees are, its check, and its opinion on the present decision.
    private final int[] slot = new int[INPUTS];
    private final int[] own = new int[INPUTS];
    private final int[] checks = new int[INPUTS];
    private final int[] opinions = new int[INPUTS];

    Nibbles(RangeCoder coder, int pairCount, int rowCount, boolean tracked) {
        this.coder = coder;
        this.pairCount = pairCount;
        this.rowCount = rowCount;
        slots = new char[PAIRS + pairCount * 2 * TREE];
        weights = new short[ROWS + rowCount * 2 * TREE * INPUTS];
        slotChanges = new Changes(slots.length, tracked);
        weightChanges = new Changes(weights.length, tracked);
    }

    /** Codes a byte's first nibble if {@code half} is 0, and its second if it is 1. */
    int code(int half, int group, int position, int actual) {
        chooseContextSlots(half, group, position);
        chooseGuessSlots(half, group);
        for (int i = 0; i < INPUTS; i++) {
            slotChanges.note(slot[i]);
            weightChanges.note(own[i]);
        }
        int row = ROWS + (2 * pick(rowKey, rowCount) + half) * TREE * INPUTS;
        int node = 1;
        for (int shift = 3; shift >= 0; shift--) {
            node = 2 * node + decide(node, row + node * INPUTS, actual >> shift & 1);
        }
        return node - 16;
    }

    private void chooseContextSlots(int half, int group, int position) {
        int lot = (position & 6) == 0 ? 31 * (position & 1) - 15 : position & 1;
        int found = 0;
        for (int i = 0; i < CONTEXTS; i++) {
            int key = (contexts[i] + ((32 * i + 16 * half + group) << 24)) * Arithmetic.SCATTER;
            key ^= key >>> 15;
            int check = key & 0xFFFF;
            int first = PAIRS + pick(key, pairCount) * 2 * TREE;
            int second = first + TREE;
            checks[i] = check;
            if (slots[first] == check || slots[second] == check) {
                slot[i] = slots[first] == check ? first : second;
                found++;
            } else {
                int firstVisits = Beliefs.visits(slots[first + 1]);
                slot[i] = Beliefs.visits(slots[second + 1]) < firstVisits + lot ? second : first;
            }
        }
        int set = 2 * (half + count(group == 3)) + count(found >= 5);
        for (int i = 0; i < CONTEXTS; i++) {
            int at = claim(i);
            int visitClass = (Beliefs.visits(slots[at + 1]) + 1) >> 1;
            own[i] = CONTEXT_WEIGHTS + ((set * CONTEXTS + i) * VISIT_CLASSES + visitClass) * TREE;
        }
    }

    /**
     * Prepares a context's slot to be updated in place. Of two contexts with one slot the later
     * wins, so the earlier works on a spare copy.
     */
    private int claim(int input) {
        int at = slot[input];
        for (int later = input + 1; later < CONTEXTS; later++) {
            if (slot[later] == at) {
                System.arraycopy(slots, at, slots, input * TREE, TREE);
                at = input * TREE;
                slot[input] = at;
            }
        }
        if (slots[at] != checks[input]) {
            Arrays.fill(slots, at, at + TREE, (char) 0);
            slots[at] = (char) checks[input];
        }
        return at;
    }

    private void chooseGuessSlots(int half, int group) {
        for (int j = 0; j < GUESSES; j++) {
            boolean isWrong = half == 1 && guesses[j] >> 4 != group;
            int track = isWrong ? 2 * STATES + j : 2 * states[j] + half;
            int nibble = isWrong ? group : half == 1 ? guesses[j] & 15 : guesses[j] >> 4;
            slot[CONTEXTS + j] = GUESS_SLOTS + (16 * track + nibble) * TREE;
            own[CONTEXTS + j] = track * TREE;
        }
    }

    private int decide(int node, int row, int actual) {
        int logit = 0;
        for (int i = 0; i < INPUTS; i++) {
            int opinion = Beliefs.opinion(slots[slot[i] + node]);
            int weight = add(add(4800, weights[own[i] + node]), weights[row + i]);
            logit = add(logit, times(opinion, weight));
            opinions[i] = opinion;
        }
        int chance = Logistic.squash(logit >> 3);
        int bit = coder.uncertainBit(chance, actual);

        int error = (65536 * bit - chance) >> 1;
        int ownStep = times(error, 1280);
        int rowStep = times(error, 1792);
        for (int i = 0; i < INPUTS; i++) {
            int opinion = opinions[i];
            weights[own[i] + node] = (short) add(weights[own[i] + node], times(opinion, ownStep));
            int weight = weights[row + i];
            weights[row + i] = (short) add(weight + times(weight, -16), times(opinion, rowStep));
            slots[slot[i] + node] = Beliefs.after(slots[slot[i] + node], bit);
        }
        weightChanges.note(row);
        return bit;
    }

    /** Adds with saturation, which is rare enough for a branch to be the cheapest test. */
    private static int add(int a, int b) {
        int sum = a + b;
        return sum == (short) sum ? sum : sum >> 31 ^ Short.MAX_VALUE;
    }

    void restore(Nibbles other) {
        slotChanges.restore(other.slots, slots);
        weightChanges.restore(other.weights, weights);
    }
}

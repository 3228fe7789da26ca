package bitrill.internal.mixing;

/** Gives the chance that an expected byte is right, from how that went before under its key. */
final class Gate {
    private static final int LONGEST = 63;
    private static final int LEVEL_COUNT = 12;
    private static final byte[] LEVELS = levels();

    private final char[] entries; // from the top: 8 bits of check, 2 of past and 6 of streak
    private final Changes changes;
    private final Counters odds = new Counters(3 * LEVEL_COUNT * LEVEL_COUNT, 255);

    // What consult() found, for settle().
    private int index;
    private int entry;
    private int counter;

    Gate(int size, boolean tracked) {
        entries = new char[size];
        changes = new Changes(size, tracked);
    }

    int consult(int key, int matchLength) {
        index = Arithmetic.pick(key, entries.length);
        int found = entries[index];
        entry = ((found ^ key) & 0xFF00) == 0 ? found : key & 0xFF00;
        int record = LEVEL_COUNT * (entry >> 6 & 3) + LEVELS[entry & LONGEST];
        counter = LEVEL_COUNT * record + LEVELS[Math.min(matchLength, LONGEST) & LONGEST];
        return odds.chance(counter);
    }

    void settle(boolean isHit) {
        int streak = entry & LONGEST;
        if (isHit) {
            entries[index] = (char) (entry + ((streak - LONGEST) >>> 31));
        } else {
            int past = (entry & 0xC0) == 0 || streak >= 16 ? 1 : 2;
            entries[index] = (char) ((entry & 0xFF00) | past << 6);
        }
        changes.note(index);
        odds.update(counter, isHit);
    }

    void restore(Gate other) {
        changes.restore(other.entries, entries);
        odds.restore(other.odds);
    }

    private static byte[] levels() {
        byte[] levels = new byte[LONGEST + 1];
        for (int n = 0; n <= LONGEST; n++) {
            int shift = Arithmetic.binaryDigits(n) - 2;
            levels[n] = (byte) (n < 4 ? n : 2 * shift + (n >> shift));
        }
        return levels;
    }
}

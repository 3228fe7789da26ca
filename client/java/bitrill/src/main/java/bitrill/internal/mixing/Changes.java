package bitrill.internal.mixing;

import java.util.Arrays;

/**
 * Which parts of a large table have been written. A record changes little of a model, so undoing it
 * copies only those parts back.
 */
final class Changes {
    private static final int LINE_BITS = 4; // a line is 16 entries

    private final int length;
    private final long[] lines; // a bit for each line, or null if changes are not tracked

    /** At first, the whole table counts as changed. */
    Changes(int length, boolean tracked) {
        this.length = length;
        lines = tracked ? new long[(length >> (LINE_BITS + 6)) + 1] : null;
        if (tracked) {
            Arrays.fill(lines, -1);
        }
    }

    void note(int index) {
        if (lines != null) {
            lines[index >> (LINE_BITS + 6)] |= 1L << (index >> LINE_BITS);
        }
    }

    void noteEach(int[] indexes) {
        if (lines != null) {
            for (int index : indexes) {
                note(index);
            }
        }
    }

    /** Notes the entries from {@code first} to {@code last}, inclusive. */
    void note(int first, int last) {
        if (lines != null) {
            for (int line = first >> LINE_BITS; line <= last >> LINE_BITS; line++) {
                lines[line >> 6] |= 1L << line;
            }
        }
    }

    /** Copies the changed entries of an array from {@code original} to {@code table}. */
    void restore(Object original, Object table) {
        if (lines == null) {
            System.arraycopy(original, 0, table, 0, length);
            return;
        }
        for (int word = 0; word < lines.length; word++) {
            if (lines[word] != 0) {
                restoreWord(word, original, table);
            }
        }
    }

    private void restoreWord(int word, Object original, Object table) {
        long bits = lines[word];
        lines[word] = 0;
        while (bits != 0) {
            long afterRun = bits + Long.lowestOneBit(bits); // the carry clears a run of ones
            int start = startOfLine(64 * word + Long.numberOfTrailingZeros(bits));
            int end = startOfLine(64 * word + Long.numberOfTrailingZeros(afterRun));
            System.arraycopy(original, start, table, start, end - start);
            bits &= afterRun;
        }
    }

    private int startOfLine(int line) {
        return Math.min(line << LINE_BITS, length);
    }
}

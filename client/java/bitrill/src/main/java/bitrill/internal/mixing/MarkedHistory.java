package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.count;

/** The history of {@code mix-fast}, in which each byte has a mark, and the match into it. */
final class MarkedHistory {
    static final int LONGEST_RUN = 32;

    private static final int PADDING = 8; // below index 0, the ring reads as 0

    int position;
    int match;
    int misses;
    long latest;

    private final int mask;
    private final byte[] ring;
    private final byte[] marks; // padded as the ring is
    private final Changes ringChanges;
    private final Changes markChanges;
    private final Index index;
    private int messageStart;

    MarkedHistory(int size, int indexSize, boolean tracked) {
        mask = size - 1;
        ring = new byte[PADDING + size + LONGEST_RUN];
        marks = new byte[ring.length];
        ringChanges = new Changes(ring.length, tracked);
        markChanges = new Changes(ring.length, tracked);
        index = new Index(indexSize, tracked);
    }

    int expected() {
        return ring[PADDING + match] & 0xFF;
    }

    int mark() {
        return marks[PADDING + match];
    }

    int length() {
        return Integer.numberOfTrailingZeros(misses | 1 << 31);
    }

    /** Returns how many of 1, 5 and 24 the length has reached. */
    int lengthClass() {
        return Integer.bitCount((1 << 1 | 1 << 5 | 1 << 24) & (misses ^ misses - 1));
    }

    void noteOutcome(boolean isMiss) {
        misses = misses << 1 | count(isMiss);
    }

    void advanceMatch(int distance) {
        match = match + distance & mask;
    }

    /** Returns the least distance from 1 to 16 at which the match has this byte, or 0. */
    int findAhead(int octet) {
        for (int distance = 1; distance <= 16; distance++) {
            if (ring[PADDING + match + distance] == (byte) octet) {
                return distance;
            }
        }
        return 0;
    }

    void append(int octet, int mark) {
        int at = PADDING + position;
        ring[at] = (byte) octet;
        Bytes.setFour(marks, at, mark);
        ringChanges.note(at);
        markChanges.note(at);
        markChanges.note(at + 3);
        position = position + 1 & mask;
        latest = latest << 8 | octet;
    }

    int exchange() {
        return index.exchange(Arithmetic.hash(latest, 6), position);
    }

    /** Moves to a match from the index if that is clearly better, and returns whether it did. */
    boolean seek() {
        int candidate = exchange();
        long difference = Bytes.eightBefore(ring, PADDING + candidate) ^ latest;
        int agreement = Bytes.lowZeros(difference | 1L << 56);
        if (agreement < length() + 3) {
            return false;
        }
        match = candidate;
        misses = 1 << agreement;
        return true;
    }

    /** Returns the size of the run that the match offers, up to {@code most}. */
    int findRun(int most) {
        if ((Bytes.four(marks, PADDING + match) & 0xFFFFFF) != 0) {
            return 0;
        }
        int distance = position - match & mask;
        if (distance < LONGEST_RUN && misses == 0) {
            distance = Math.max(2 * distance, 1);
            match = position - distance & mask;
        }
        int size = 0;
        int zeros = 8;
        while (zeros == 8 && size < LONGEST_RUN) {
            zeros = Bytes.lowZeros(Bytes.eight(marks, PADDING + match + size));
            size += zeros;
        }
        int beforeWrap = mask + 1 - Math.max(position, match);
        return Math.min(Math.min(size, distance), Math.min(beforeWrap, most));
    }

    /** For an encoder: how many of the next {@code size} bytes of its block the match has. */
    int matching(byte[] block, int offset, int size) {
        int at = PADDING + match;
        int same = 0;
        for (; same < size && offset + same <= block.length - 8; same += 8) {
            long difference = Bytes.eight(block, offset + same) ^ Bytes.eight(ring, at + same);
            if (difference != 0) {
                return Math.min(same + Bytes.lowZeros(difference), size);
            }
        }
        while (same < size && block[offset + same] == ring[at + same]) {
            same++;
        }
        return Math.min(same, size);
    }

    /** For a decoder: copies the next {@code size} bytes of the match to its block. */
    void read(byte[] block, int offset, int size) {
        System.arraycopy(ring, PADDING + match, block, offset, size);
    }

    /** Appends 1 to 32 bytes of the match. As the format demands, it always writes 32. */
    void appendRun(int size) {
        int from = PADDING + match;
        int to = PADDING + position;
        long tail = Bytes.eightBefore(ring, from + size);
        latest = size >= 8 ? tail : latest << (8 * size) | (tail & (1L << (8 * size)) - 1);
        long first = Bytes.eight(ring, from);
        long second = Bytes.eight(ring, from + 8);
        long third = Bytes.eight(ring, from + 16);
        long fourth = Bytes.eight(ring, from + 24);
        putUnmarked(to, first);
        putUnmarked(to + 8, second);
        putUnmarked(to + 16, third);
        putUnmarked(to + 24, fourth);
        ringChanges.note(to, to + LONGEST_RUN - 1);
        markChanges.note(to, to + LONGEST_RUN - 1);
        position = position + size & mask;
        advanceMatch(size);
        misses = (int) ((long) misses << size);
    }

    private void putUnmarked(int at, long eight) {
        Bytes.setEight(ring, at, eight);
        Bytes.setEight(marks, at, 0);
    }

    void markBreak(int kept) {
        setMark(match + kept, 15);
    }

    /** Marks the separator, and points the match at the start of the message that it ends. */
    void endMessage() {
        setMark(position - 1 & mask, 7);
        match = messageStart;
        messageStart = position;
    }

    private void setMark(int where, int mark) {
        marks[PADDING + where] = (byte) mark;
        markChanges.note(PADDING + where);
    }

    void restore(MarkedHistory other) {
        position = other.position;
        match = other.match;
        misses = other.misses;
        latest = other.latest;
        messageStart = other.messageStart;
        ringChanges.restore(other.ring, ring);
        markChanges.restore(other.marks, marks);
        index.restore(other.index);
    }
}

package bitrill.internal.mixing;

/** The latest bytes that {@code mix} has seen. Positions wrap at 2^32. */
final class History {
    private static final int PADDING = 16; // below index 0, the ring reads as 0

    int position;
    long latest;

    private final byte[] ring;
    private final int mask;
    private final Changes changes;

    History(int size, boolean tracked) {
        ring = new byte[PADDING + size];
        mask = size - 1;
        changes = new Changes(ring.length, tracked);
    }

    int at(int where) {
        return ring[indexOf(where)] & 0xFF;
    }

    /** Returns the byte that lies {@code distance} before the present. */
    int back(int distance) {
        return at(position - distance);
    }

    int lastByte() {
        return (int) latest & 0xFF;
    }

    void append(int octet) {
        int index = indexOf(position++);
        ring[index] = (byte) octet;
        changes.note(index);
        latest = latest << 8 | octet;
    }

    /** Returns how many of the 16 bytes before {@code where} match those before the present. */
    int agreement(int where) {
        int index = indexOf(where);
        long difference = Bytes.eightBefore(ring, index) ^ latest;
        if (difference != 0) {
            return Bytes.lowZeros(difference);
        }
        long further = Bytes.eight(ring, index - 16) ^ Bytes.eight(ring, indexOf(position) - 16);
        return 8 + (Long.numberOfLeadingZeros(further) >> 3);
    }

    private int indexOf(int where) {
        return PADDING + (where & mask);
    }

    void restore(History other) {
        position = other.position;
        latest = other.latest;
        changes.restore(other.ring, ring);
    }
}

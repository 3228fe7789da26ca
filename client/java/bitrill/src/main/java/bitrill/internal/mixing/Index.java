package bitrill.internal.mixing;

/** A hash table of positions, in which the latest entry wins. */
final class Index {
    private final int[] positions;
    private final Changes changes;

    Index(int size, boolean tracked) {
        positions = new int[size];
        changes = new Changes(size, tracked);
    }

    /** Stores a position under a key, and returns the one that was there. */
    int exchange(int key, int position) {
        int entry = Arithmetic.pick(key, positions.length);
        int earlier = positions[entry];
        positions[entry] = position;
        changes.note(entry);
        return earlier;
    }

    void restore(Index other) {
        changes.restore(other.positions, positions);
    }
}

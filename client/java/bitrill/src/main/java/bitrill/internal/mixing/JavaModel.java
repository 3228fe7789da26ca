package bitrill.internal.mixing;

import bitrill.internal.Model;

/** What the two coders share: running a block in either direction, and undoing a record. */
abstract class JavaModel<M extends JavaModel<M>> implements Model {
    static final int NEWLINE = 0x0A;
    static final int SEPARATOR = 0x1E;

    private static final byte[] NO_OUTPUT = {};

    final RangeCoder coder = new RangeCoder();
    private M baseline; // null unless this model codes records

    /** Codes one block, and returns its size. A decoder ignores {@code size}. */
    abstract int code(byte[] block, int offset, int size);

    /** Returns a new model of the same coder and memory. */
    abstract M newModel(boolean tracksChanges);

    /** Takes on the state of {@code other}. */
    abstract void restore(M other);

    abstract M self();

    @Override
    public final int encode(byte[] block, int offset, int size, byte[] output, int at) {
        coder.startEncoding(output, at, Model.roomFor(size));
        code(block, offset, size);
        int written = coder.finishEncoding();
        endBlock();
        return written > size ? TOO_LARGE : written;
    }

    @Override
    public final int decode(byte[] payload, int offset, int size, byte[] output, int at) {
        coder.startDecoding(payload, offset, size);
        int written = code(output, at, 0);
        endBlock();
        return written;
    }

    @Override
    public final void learn(byte[] block, int offset, int size) {
        coder.startEncoding(NO_OUTPUT, 0, 0);
        code(block, offset, size);
        endBlock();
    }

    @Override
    public final Model copy() {
        M copy = newModel(false);
        copy.restore(self());
        return copy;
    }

    @Override
    public final Model copyForRecords() {
        JavaModel<M> copy = newModel(true);
        copy.baseline = self();
        copy.endBlock();
        return copy;
    }

    @Override
    public final void close() {}

    private void endBlock() {
        if (baseline != null) {
            restore(baseline);
        }
    }
}

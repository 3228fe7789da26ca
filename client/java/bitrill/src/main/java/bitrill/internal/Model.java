package bitrill.internal;

/**
 * Turns one block into a payload and back, and keeps what it learns between blocks. This is all
 * that streams and records know of a coder, so the C core and the Java coders are interchangeable.
 *
 * <p>One thread at a time may code with a model. Any number may copy one that no longer codes.
 */
public interface Model extends AutoCloseable {
    /** The most original bytes in one block, and the most bytes in one payload. */
    int MAX_BLOCK = 65536;

    /** What {@link #encode} returns if the payload would be larger than the block. */
    int TOO_LARGE = -1;

    /** The room that encoding a block needs. It is Python's, so that both give up alike. */
    static int roomFor(int size) {
        return 2 * size + 4096;
    }

    /**
     * Encodes 1 to {@link #MAX_BLOCK} bytes, and returns the payload's size or {@link #TOO_LARGE}.
     * The model learns the block either way. {@code output} has {@link #roomFor} bytes from {@code
     * at} on.
     */
    int encode(byte[] block, int offset, int size, byte[] output, int at);

    /**
     * Decodes a payload, and returns the block's size. Any payload decodes to something, so damage
     * shows only as a size of 0 or in a checksum. {@code output} has {@link #MAX_BLOCK} bytes from
     * {@code at} on.
     */
    int decode(byte[] payload, int offset, int size, byte[] output, int at);

    /** Changes the model as encoding would: for priming, and to follow a stored block. */
    void learn(byte[] block, int offset, int size);

    /** Returns an independent model in the same state. */
    Model copy();

    /** Returns a copy that goes back to this model's state after each block. */
    Model copyForRecords();

    /** Frees any memory outside the Java heap. */
    @Override
    void close();
}

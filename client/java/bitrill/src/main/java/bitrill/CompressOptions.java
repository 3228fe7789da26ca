package bitrill;

import bitrill.internal.Model;
import java.util.Objects;

/**
 * How to write a stream. It is immutable: each {@code with} method returns a changed copy, or
 * throws {@link IllegalArgumentException} for a value that is out of range.
 */
public final class CompressOptions {
    final Coder coder;
    final int memory;
    final Codebook codebook; // null if there is none
    final boolean checksBlocks;
    final int blockSize;
    final long frameSize;

    private CompressOptions(
            Coder coder,
            int memory,
            Codebook codebook,
            boolean checksBlocks,
            int blockSize,
            long frameSize) {
        this.coder = coder;
        this.memory = memory;
        this.codebook = codebook;
        this.checksBlocks = checksBlocks;
        this.blockSize = blockSize;
        this.frameSize = frameSize;
    }

    /** Returns the default options of a coder. */
    public static CompressOptions of(Coder coder) {
        return new CompressOptions(
                coder, coder.defaultMemory, null, false, Model.MAX_BLOCK, Limits.NONE);
    }

    /** Sets the size of the model, which is rounded down to a power of two. */
    public CompressOptions withMemory(int bytes) {
        int rounded = coder.checkedMemory(bytes);
        return new CompressOptions(coder, rounded, codebook, checksBlocks, blockSize, frameSize);
    }

    /** Starts the model from a codebook, which the reader will need too. */
    public CompressOptions withCodebook(Codebook codebook) {
        Objects.requireNonNull(codebook, "codebook");
        return new CompressOptions(coder, memory, codebook, checksBlocks, blockSize, frameSize);
    }

    /**
     * Gives every block a checksum of four bytes, so that a reader never returns damaged data. By
     * default there is one for every 64 KiB.
     */
    public CompressOptions withBlockChecksums(boolean checksBlocks) {
        return new CompressOptions(coder, memory, codebook, checksBlocks, blockSize, frameSize);
    }

    /**
     * Sets the most original bytes in one block, from 1 to the default of 65,536. Small blocks let
     * a device with little memory read the stream.
     */
    public CompressOptions withBlockSize(int bytes) {
        if (bytes < 1 || bytes > Model.MAX_BLOCK) {
            throw new IllegalArgumentException(
                    "blockSize must be from 1 to " + Model.MAX_BLOCK + ", not " + bytes);
        }
        return new CompressOptions(coder, memory, codebook, checksBlocks, bytes, frameSize);
    }

    /** Starts a new frame, with a new model, once a frame holds this many original bytes. */
    public CompressOptions withFrameSize(long bytes) {
        if (bytes < 1) {
            throw new IllegalArgumentException("frameSize must be positive, not " + bytes);
        }
        return new CompressOptions(coder, memory, codebook, checksBlocks, blockSize, bytes);
    }
}

package bitrill;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The header of a frame.
 *
 * @param coder the coder
 * @param memory the size of its model
 * @param checksBlocks whether every block ends in a CRC
 * @param key the codebook, or null if there is none
 */
record Header(Coder coder, int memory, boolean checksBlocks, CodebookKey key) {
    private static final int CHECKS_BLOCKS = 0x01;
    private static final int BUILTIN_CODEBOOK = 0x02;
    private static final int TRAINED_CODEBOOK = 0x04;

    /** Reads on from just after the magic. */
    static Header read(Input input) throws IOException {
        int version = input.take();
        if (version != Wire.VERSION) {
            throw new UnknownVersionException(
                    "unknown format version %d: this Bitrill reads version %d"
                            .formatted(version, Wire.VERSION));
        }
        Coder coder = Coder.withId(input.take());
        int flags = input.take();
        int keyFlag = flags & ~CHECKS_BLOCKS;
        if (keyFlag != 0 && keyFlag != BUILTIN_CODEBOOK && keyFlag != TRAINED_CODEBOOK) {
            throw new ReservedValueException(
                    "reserved flag bits 0x%02x in a %s frame".formatted(flags, coder));
        }
        int doublings = input.take();
        if (doublings > doublingsTo(coder.mostMemory, coder)) {
            throw new ReservedValueException(
                    "the frame gives %s option memory reserved value %d"
                            .formatted(coder, doublings));
        }
        CodebookKey key = null;
        if (keyFlag != 0) {
            boolean isBuiltin = keyFlag == BUILTIN_CODEBOOK;
            int at = input.skip(CodebookKey.size(isBuiltin));
            key = CodebookKey.read(isBuiltin, input.buffer, at);
        }
        return new Header(coder, coder.leastMemory << doublings, flags != keyFlag, key);
    }

    void write(ByteBuffer output) {
        int keyFlag = key == null ? 0 : key.isBuiltin() ? BUILTIN_CODEBOOK : TRAINED_CODEBOOK;
        output.put(Wire.MAGIC).put((byte) Wire.VERSION).put((byte) coder.id);
        output.put((byte) (keyFlag | (checksBlocks ? CHECKS_BLOCKS : 0)));
        output.put((byte) doublingsTo(memory, coder));
        if (key != null) {
            key.write(output);
        }
    }

    private static int doublingsTo(int memory, Coder coder) {
        return Integer.numberOfTrailingZeros(memory / coder.leastMemory);
    }
}

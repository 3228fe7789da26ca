package bitrill;

import static bitrill.Wire.FIRST_LONG_MARKER;
import static bitrill.Wire.FIRST_MEDIUM_MARKER;
import static bitrill.Wire.FIRST_SHORT_MARKER;

import bitrill.internal.Model;
import java.io.IOException;
import java.util.zip.CRC32;

/**
 * Decodes the blocks of one frame, and tests its checksums. Each method reads its whole piece
 * before it changes anything.
 */
final class OpenFrame implements AutoCloseable {
    final Suspicion suspicion = new Suspicion();

    private final Input input;
    private final Model model;
    private final boolean checksBlocks;
    private final CRC32 crc = new CRC32();
    private final byte[] shortPayload = new byte[FIRST_MEDIUM_MARKER];
    private long length;
    private long checked;

    /** The input's piece is the header, which has just been read. */
    OpenFrame(Input input, Model model, boolean checksBlocks) {
        this.input = input;
        this.model = model;
        this.checksBlocks = checksBlocks;
        int afterMagic = input.pieceStart() + Wire.MAGIC.length;
        suspicion.inspect(input.buffer, afterMagic, input.position(), false);
    }

    /** Returns whether a checksum has passed everything so far. */
    boolean isChecked() {
        return checked == length;
    }

    static void checkBlockSize(int size) throws CorruptDataException {
        if (size == 0) {
            throw new CorruptDataException("damaged block: it expands to 0 bytes");
        }
    }

    /** Reads the block that this marker starts into {@code output}, and returns its size. */
    int readBlock(int marker, byte[] output, int at) throws IOException {
        int number = sizeAndForm(marker);
        int size = number >> 1;
        boolean isStored = (number & 1) == 1;
        int payload = input.skip(checksBlocks ? size + Wire.CRC_SIZE : size);
        byte[] bytes = input.buffer;
        if (!checksBlocks) {
            suspicion.inspect(bytes, input.pieceStart(), payload, false);
            suspicion.inspect(bytes, payload, payload + size, isStored);
        }

        int decoded = size;
        if (isStored) {
            model.learn(bytes, payload, size);
            System.arraycopy(bytes, payload, output, at, size);
        } else if (marker >= FIRST_SHORT_MARKER && (marker & 7) != 0) {
            System.arraycopy(bytes, payload, shortPayload, 0, size);
            shortPayload[size] = (byte) (marker << 5);
            decoded = model.decode(shortPayload, 0, size + 1, output, at);
        } else {
            decoded = model.decode(bytes, payload, size, output, at);
        }
        checkBlockSize(decoded);
        crc.update(output, at, decoded);
        length += decoded;

        if (checksBlocks) {
            compare(Wire.readCrc(bytes, payload + size));
        } else if (length - checked > Wire.CHECKPOINT_INTERVAL) {
            throw new CorruptDataException("a checkpoint is missing before byte " + input.offset());
        }
        return decoded;
    }

    void readCheckpoint() throws IOException {
        compare(input.takeCrc());
    }

    void readEnd() throws IOException {
        long claimed = input.takeVarint();
        compare(input.takeCrc());
        if (claimed != length) {
            throw new ChecksumException("a frame holds " + length + " bytes but claims " + claimed);
        }
    }

    @Override
    public void close() {
        model.close();
    }

    /** Returns twice the number of bytes that follow a marker, plus one if they are stored. */
    private int sizeAndForm(int marker) throws IOException {
        if (marker >= FIRST_MEDIUM_MARKER) {
            return 2 * (marker < FIRST_SHORT_MARKER ? marker : (marker - FIRST_SHORT_MARKER) >> 3);
        }
        long number = 16 * Math.min(input.takeVarint(), 1L << 32) + marker - FIRST_LONG_MARKER;
        if (number == 1 || number >> 1 > Model.MAX_BLOCK) {
            throw new CorruptDataException(
                    "the block at byte " + input.pieceOffset() + " claims an impossible size");
        }
        return (int) number;
    }

    /** Tests the CRC that the input has just passed. */
    private void compare(int expected) throws ChecksumException {
        if (expected != (int) crc.getValue()) {
            throw new ChecksumException(
                    "checksum mismatch: the data is damaged before byte " + input.offset());
        }
        checked = length;
        // A CRC that lacks its last byte passes if the first byte of a magic happens to fit.
        suspicion.clear();
        suspicion.inspect(input.buffer, input.position() - Wire.CRC_SIZE, input.position(), false);
    }
}

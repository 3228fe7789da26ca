package bitrill;

import static bitrill.Wire.FIRST_LONG_MARKER;
import static bitrill.Wire.FIRST_MEDIUM_MARKER;
import static bitrill.Wire.FIRST_SHORT_MARKER;

import bitrill.internal.Model;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.zip.CRC32;

/** Turns blocks into the frames of a stream. Each block is one write to the output. */
final class FrameWriter implements AutoCloseable {
    /** A payload is made here in the buffer, after room for an end, a header and a marker. */
    private static final int PAYLOAD = 32;

    private final OutputStream out;
    private final CompressOptions options;
    private final Header header;
    private final CRC32 crc = new CRC32();
    private ByteBuffer buffer = ByteBuffer.allocate(PAYLOAD);
    private Model model; // null between frames
    private long length;
    private long checked;

    FrameWriter(OutputStream out, CompressOptions options) {
        this.out = out;
        this.options = options;
        CodebookKey key = options.codebook == null ? null : CodebookKey.of(options.codebook);
        header = new Header(options.coder, options.memory, options.checksBlocks, key);
    }

    void writeBlock(byte[] block, int offset, int size) throws IOException {
        if (buffer.capacity() < PAYLOAD + Model.roomFor(size)) {
            int roomy = Math.min(2 * size, options.blockSize);
            buffer = ByteBuffer.allocate(PAYLOAD + Model.roomFor(roomy));
        }
        buffer.clear();
        prepareFrame(size);
        int payloadSize = model.encode(block, offset, size, buffer.array(), PAYLOAD);
        if (payloadSize == Model.TOO_LARGE) {
            putLongMarker(2 * size + 1);
            buffer.put(block, offset, size);
        } else {
            int kept = putMarker(payloadSize);
            buffer.put(buffer.array(), PAYLOAD, kept);
        }
        crc.update(block, offset, size);
        length += size;
        if (header.checksBlocks()) {
            Wire.putCrc(buffer, (int) crc.getValue());
        }
        out.write(buffer.array(), 0, buffer.position());
    }

    /** Ends the stream, which may have no blocks. A later block starts another. */
    void endStream() throws IOException {
        buffer.clear();
        if (model == null) {
            header.write(buffer);
        }
        endFrame(Wire.END_OF_STREAM);
        out.write(buffer.array(), 0, buffer.position());
    }

    @Override
    public void close() {
        if (model != null) {
            model.close();
            model = null;
        }
    }

    /** Puts whatever must come before a block of this size. */
    private void prepareFrame(int size) {
        if (model != null && length >= options.frameSize) {
            endFrame(Wire.END_OF_FRAME);
        }
        if (model == null) {
            model = PrimedModel.openForStream(options.coder, options.memory, options.codebook);
            header.write(buffer);
        } else if (!header.checksBlocks() && length + size - checked > Wire.CHECKPOINT_INTERVAL) {
            buffer.put((byte) Wire.CHECKPOINT);
            Wire.putCrc(buffer, (int) crc.getValue());
            checked = length;
        }
    }

    private void endFrame(int marker) {
        buffer.put((byte) marker);
        Wire.putVarint(buffer, length);
        Wire.putCrc(buffer, (int) crc.getValue());
        close();
        crc.reset();
        length = 0;
        checked = 0;
    }

    /** Puts the shortest marker for the payload, and returns how many of its bytes must follow. */
    private int putMarker(int size) {
        int last = size == 0 ? 0 : buffer.get(PAYLOAD + size - 1) & 0xFF;
        if (size <= FIRST_MEDIUM_MARKER && last != 0 && (last & 0x1F) == 0) {
            buffer.put((byte) (FIRST_SHORT_MARKER + 8 * (size - 1) + (last >> 5)));
            return size - 1;
        }
        if (size < FIRST_MEDIUM_MARKER) {
            buffer.put((byte) (FIRST_SHORT_MARKER + 8 * size));
        } else if (size < FIRST_SHORT_MARKER) {
            buffer.put((byte) size);
        } else {
            putLongMarker(2 * size);
        }
        return size;
    }

    private void putLongMarker(int number) {
        buffer.put((byte) (FIRST_LONG_MARKER + (number & 15)));
        Wire.putVarint(buffer, number >> 4);
    }
}

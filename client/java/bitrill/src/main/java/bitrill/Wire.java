package bitrill;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32;

/** The constants and small fields of the format, which docs/format/README.md specifies. */
final class Wire {
    static final byte[] MAGIC = {(byte) 0xB1, 'R', 'I', 'L'};
    static final int VERSION = 1;
    static final int CRC_SIZE = 4;

    /** The most original bytes between one CRC and the next. */
    static final int CHECKPOINT_INTERVAL = 65536;

    // Each piece after the header starts with a marker.
    static final int END_OF_STREAM = 1;
    static final int END_OF_FRAME = 2;
    static final int CHECKPOINT = 3;
    static final int FIRST_LONG_MARKER = 8;
    static final int FIRST_MEDIUM_MARKER = 24;
    static final int FIRST_SHORT_MARKER = 64;

    private Wire() {}

    static boolean startsWith(byte[] bytes, byte[] start) {
        return bytes.length >= start.length
                && Arrays.equals(bytes, 0, start.length, start, 0, start.length);
    }

    static void putVarint(ByteBuffer output, long number) {
        long rest = number;
        for (; rest > 0x7F; rest >>= 7) {
            output.put((byte) (rest | 0x80));
        }
        output.put((byte) rest);
    }

    static int crcOf(byte[] bytes, int size) {
        CRC32 crc = new CRC32();
        crc.update(bytes, 0, size);
        return (int) crc.getValue();
    }

    static void putCrc(ByteBuffer output, int crc) {
        output.putInt(Integer.reverseBytes(crc));
    }

    static int readCrc(byte[] bytes, int at) {
        return Integer.reverseBytes(ByteBuffer.wrap(bytes).getInt(at));
    }

    /** Returns a buffer's remaining bytes, and leaves its position as it is. */
    static byte[] remaining(ByteBuffer buffer) {
        byte[] bytes = new byte[buffer.remaining()];
        buffer.get(buffer.position(), bytes);
        return bytes;
    }
}

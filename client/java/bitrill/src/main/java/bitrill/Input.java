package bitrill;

import java.io.IOException;
import java.io.InputStream;

/**
 * Buffered input that is parsed one piece at a time. A piece's bytes stay in the buffer until it is
 * committed, so parsing can start over after an error that passes, such as a socket's timeout.
 */
final class Input {
    private static final int FIRST_BUFFER_SIZE = 8192;

    /** Holds the piece from {@link #pieceStart} on. A method that takes bytes may replace it. */
    byte[] buffer;

    private final InputStream source; // null if all the input is in the buffer
    private int start;
    private int at;
    private int end;
    private long startOffset;

    Input(InputStream source) {
        this.source = source;
        buffer = new byte[FIRST_BUFFER_SIZE];
    }

    Input(byte[] bytes, int from, int to) {
        source = null;
        buffer = bytes;
        start = from;
        at = from;
        end = to;
    }

    /** Returns where in the whole input the next byte lies. */
    long offset() {
        return startOffset + at - start;
    }

    /** Returns where in the whole input the piece starts. */
    long pieceOffset() {
        return startOffset;
    }

    int pieceStart() {
        return start;
    }

    /** Returns the next byte's index in the buffer. */
    int position() {
        return at;
    }

    /** Returns how many bytes can be taken without a read. */
    int buffered() {
        return end - at;
    }

    void commit() {
        startOffset += at - start;
        start = at;
    }

    void rewind() {
        at = start;
    }

    /** Returns whether all that has arrived so far has been taken. */
    boolean isPaused() {
        try {
            return at == end && (source == null || source.available() == 0);
        } catch (IOException e) {
            return true; // some pipes cannot tell, and the next read reports any real fault
        }
    }

    /** Waits until {@code size} more bytes are in the buffer. Returns false if the input ends. */
    boolean has(int size) throws IOException {
        while (end - at < size) {
            if (source == null) {
                return false;
            }
            makeRoom(size);
            int count = source.read(buffer, end, buffer.length - end);
            if (count < 0) {
                return false;
            }
            end += count;
        }
        return true;
    }

    /** Takes {@code size} bytes, and returns their index in the buffer. */
    int skip(int size) throws IOException {
        if (end - at < size && !has(size)) {
            throw truncated();
        }
        at += size;
        return at - size;
    }

    int take() throws IOException {
        int index = skip(1);
        return buffer[index] & 0xFF;
    }

    int takeCrc() throws IOException {
        int index = skip(Wire.CRC_SIZE);
        return Wire.readCrc(buffer, index);
    }

    long takeVarint() throws IOException {
        long number = 0;
        for (int shift = 0; shift < 63; shift += 7) {
            int octet = take();
            number |= (long) (octet & 0x7F) << shift;
            if (octet == 0 && shift > 0) {
                throw new CorruptDataException("a number is padded with a zero byte");
            }
            if (octet < 0x80) {
                return number;
            }
        }
        throw new CorruptDataException("a number is longer than 63 bits");
    }

    TruncatedException truncated() {
        return new TruncatedException(
                "truncated input: it ends inside a frame, at byte " + (offset() + buffered()));
    }

    private void makeRoom(int size) {
        int needed = at - start + size;
        if (start == 0 && needed <= buffer.length) {
            return;
        }
        byte[] moved = needed > buffer.length ? new byte[needed + FIRST_BUFFER_SIZE] : buffer;
        System.arraycopy(buffer, start, moved, 0, end - start);
        buffer = moved;
        at -= start;
        end -= start;
        start = 0;
    }
}

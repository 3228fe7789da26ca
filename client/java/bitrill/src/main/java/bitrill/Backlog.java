package bitrill;

import bitrill.internal.Model;
import java.util.Arrays;

/** Output that has been decoded but not yet returned. Only its released part may be returned. */
final class Backlog {
    private static final int LARGEST_ARRAY = Integer.MAX_VALUE - 8;

    byte[] buffer = {};
    int end;

    private int start;
    private int verified;
    private int released;

    int available() {
        return released - start;
    }

    /** Makes room for a block from {@link #end} on. */
    void reserve() throws LimitException {
        if (start > 0) {
            System.arraycopy(buffer, start, buffer, 0, end - start);
            verified = Math.max(verified - start, 0);
            released -= start;
            end -= start;
            start = 0;
        }
        if (buffer.length - end < Model.MAX_BLOCK) {
            if (end > LARGEST_ARRAY - Model.MAX_BLOCK) {
                throw new LimitException("the data expands to more than an array can hold");
            }
            buffer = resized((int) Math.min(2L * end + Model.MAX_BLOCK, LARGEST_ARRAY));
        }
    }

    void release() {
        released = end;
    }

    /** Releases everything, because a checksum has passed it. */
    void verify() {
        released = end;
        verified = end;
    }

    void retractUnverified() {
        released = Math.max(verified, start);
    }

    int take() {
        return buffer[start++] & 0xFF;
    }

    int take(byte[] into, int offset, int most) {
        int size = Math.min(most, available());
        System.arraycopy(buffer, start, into, offset, size);
        start += size;
        return size;
    }

    /** Returns the whole output of a reader from which nothing has been taken. */
    byte[] toArray() throws LimitException {
        return resized(end);
    }

    private byte[] resized(int size) throws LimitException {
        try {
            return Arrays.copyOf(buffer, size);
        } catch (OutOfMemoryError e) { // the data chose this size, so the fault is the data's
            throw new LimitException("the data expands to more than the Java heap can hold");
        }
    }
}

package bitrill.internal.mixing;

/** The range coder of docs/format/arithmetic.md, in both directions. Its numbers are unsigned. */
final class RangeCoder {
    private boolean decoding;
    private long range;
    private long code; // for an encoder, the low end of the range
    private byte[] bytes;
    private int start;
    private int at;
    private int end;

    void startEncoding(byte[] output, int offset, int room) {
        start(false, output, offset, room);
        code = 0;
    }

    void startDecoding(byte[] payload, int offset, int size) {
        start(true, payload, offset, size);
        code = readWord() << 32 | readWord();
    }

    private void start(boolean decoding, byte[] bytes, int offset, int size) {
        this.decoding = decoding;
        this.bytes = bytes;
        start = offset;
        at = offset;
        end = offset + size;
        range = -1;
    }

    boolean isDecoding() {
        return decoding;
    }

    long range() {
        return range;
    }

    /** For a decoder: how many whole units lie below the code, up to {@code most}. */
    int point(long unit, int most) {
        return (int) Math.min(Long.divideUnsigned(code, unit), most);
    }

    /** Codes a bit, where {@code chance} is that of a one, out of 65,536. */
    boolean bit(int chance, boolean actual) {
        long split = (range >>> 16) * chance;
        boolean bit = decoding ? isBelow(code, split) : actual;
        if (bit) {
            narrow(split);
        } else {
            follow(split, range - split);
        }
        return bit;
    }

    /** As {@link #bit}, for a bit of 0 or 1 that is hard to predict: it takes no branch on it. */
    int uncertainBit(int chance, int actual) {
        long split = (range >>> 16) * chance;
        int bit =
                decoding
                        ? (int) (((~code & split) | (~(code ^ split) & code - split)) >>> 63)
                        : actual;
        long ifZero = bit - 1L;
        follow(split & ifZero, split + (range - 2 * split & ifZero));
        return bit;
    }

    void follow(long offset, long width) {
        if (decoding) {
            code -= offset;
        } else {
            code += offset;
            if (isBelow(code, offset)) {
                carry();
            }
        }
        narrow(width);
    }

    private void narrow(long width) {
        range = width;
        if (width >>> 32 == 0) {
            shift();
        }
    }

    private void shift() {
        range <<= 32;
        if (decoding) {
            code = code << 32 | readWord();
        } else {
            writeWord();
        }
    }

    /**
     * Writes the number in the range that ends in the most zero bits. Returns the payload's size,
     * or {@link Integer#MAX_VALUE} if it did not fit.
     */
    int finishEncoding() {
        long highest = code + range - 1;
        if (isBelow(highest, code)) {
            carry();
            code = 0;
        } else if (code != 0) {
            code = highest & -Long.highestOneBit(code - 1 ^ highest);
        }
        writeWord();
        writeWord();
        if (at > end) {
            return Integer.MAX_VALUE;
        }
        while (at > start && bytes[at - 1] == 0) {
            at--;
        }
        return at - start;
    }

    private long readWord() {
        long word = 0;
        if (end - at >= 4) {
            word = Integer.toUnsignedLong(Bytes.bigEndianInt(bytes, at));
            at += 4;
        } else {
            for (int shift = 24; at < end; shift -= 8) {
                word |= (bytes[at++] & 0xFFL) << shift;
            }
        }
        return word;
    }

    private void writeWord() {
        if (end - at >= 4) {
            Bytes.setBigEndianInt(bytes, at, (int) (code >>> 32));
        }
        at += 4;
        code <<= 32;
    }

    private void carry() {
        if (at <= end) {
            int index = at - 1;
            while (++bytes[index] == 0) {
                index--;
            }
        }
    }

    private static boolean isBelow(long a, long b) {
        return a + Long.MIN_VALUE < b + Long.MIN_VALUE;
    }
}

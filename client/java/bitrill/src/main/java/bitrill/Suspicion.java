package bitrill;

/**
 * Notices where a new stream may have started inside a torn one. Any bytes can pass for blocks, so
 * a magic inside a frame is all there is to see. It may also be real data, and then a checksum will
 * clear it. docs/format/README.md states the rule, under "Torn streams".
 */
final class Suspicion {
    private static final int SIGNATURE_SIZE = Wire.MAGIC.length + 3;

    private int matched; // how much of a signature the latest bytes are
    private boolean startsInData;
    private boolean hasMagic;
    private boolean isTear;

    /** Returns whether a magic has started since the last checksum, or may yet turn out to. */
    boolean isRaised() {
        return hasMagic || (matched > 0 && matched < Wire.MAGIC.length);
    }

    boolean hasMagic() {
        return hasMagic;
    }

    /** Forgets all that came before a checksum or a header. */
    void clear() {
        matched = 0;
        hasMagic = false;
        isTear = false;
    }

    /** The input has paused after a block, as after a message. Returns whether that clears it. */
    boolean clearAtPause() {
        hasMagic &= isTear;
        return !isTear;
    }

    /** Looks at the next bytes. {@code isData} says that they are original bytes. */
    void inspect(byte[] bytes, int from, int to, boolean isData) {
        for (int at = from; at < to; at++) {
            if (matched > 0 || bytes[at] == Wire.MAGIC[0]) {
                follow(bytes[at], isData);
            }
        }
    }

    /** Returns whether the next bytes complete a magic that has started, or there was one. */
    boolean findsMagicWith(byte[] bytes, int from, int to) {
        for (int at = from; at < to && matched > 0 && continues(bytes[at]); at++) {
            follow(bytes[at], false);
        }
        return hasMagic;
    }

    private void follow(byte next, boolean isData) {
        if (matched == 0 || !continues(next)) {
            matched = next == Wire.MAGIC[0] ? 1 : 0;
            startsInData = isData;
        } else if (++matched == Wire.MAGIC.length) {
            hasMagic = true;
        } else if (matched == SIGNATURE_SIZE) {
            isTear |= !startsInData;
            hasMagic |= isTear;
            matched = 0;
        }
    }

    private boolean continues(byte next) {
        return switch (matched - Wire.MAGIC.length) {
            case 0 -> next == Wire.VERSION;
            case 1 -> next >= 1 && next <= 63; // a coder's id
            case 2 -> next >= 0 && next <= 7; // flags
            default -> next == Wire.MAGIC[matched];
        };
    }
}

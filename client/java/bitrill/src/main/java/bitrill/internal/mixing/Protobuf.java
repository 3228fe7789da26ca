package bitrill.internal.mixing;

/** Follows protobuf's wire format, which has no punctuation to tell its fields apart. */
final class Protobuf {
    // The roles of a byte. They are hashed, so their values are part of the format.
    static final int TEXT = 0;
    static final int NUMBER = 1;
    static final int TAG = 2;
    static final int FIELD_END = 3;

    private enum Stage {
        AT_TAG,
        IN_TAG,
        IN_VARINT,
        IN_LENGTH,
        AT_CONTENT,
        IN_CONTENT
    }

    private Stage stage = Stage.AT_TAG;
    private boolean started;
    private boolean refuted;
    private boolean trusted;
    private int tag;
    private int left;
    private int shift;
    private int outerTag;
    private int outerLeft;

    /** Returns the role of the next byte, which is TEXT unless the messages are protobuf. */
    int follow(int octet) {
        if (refuted) {
            return TEXT;
        }
        int role = parse(octet);
        return trusted && !refuted ? role : TEXT;
    }

    int fieldName(int role) {
        return Arithmetic.combine(Arithmetic.combine(outerTag, tag), role);
    }

    void endMessage(boolean byNewline) {
        trusted = !refuted && (byNewline ? trusted : stage == Stage.AT_TAG);
        stage = Stage.AT_TAG;
        started = false;
        refuted = false;
        tag = 0;
        left = 0;
        shift = 0;
        outerTag = 0;
        outerLeft = 0;
    }

    void restore(Protobuf other) {
        stage = other.stage;
        started = other.started;
        refuted = other.refuted;
        trusted = other.trusted;
        tag = other.tag;
        left = other.left;
        shift = other.shift;
        outerTag = other.outerTag;
        outerLeft = other.outerLeft;
    }

    private int parse(int octet) {
        if (!started && !trusted && octet >= 32) {
            refuted = true;
            return TEXT;
        }
        started = true;
        adjustStage(octet);
        int role =
                switch (stage) {
                    case AT_TAG, IN_TAG -> readTag(octet);
                    case IN_VARINT -> octet >= 128 ? NUMBER : endField();
                    case IN_LENGTH -> readLength(octet);
                    case AT_CONTENT, IN_CONTENT -> readContent();
                };
        if (outerLeft != 0 && --outerLeft == 0) {
            tag = outerTag;
            outerTag = 0;
            return endField();
        }
        return role;
    }

    /** Enters what looks like a nested message, or leaves one that turns out not to be. */
    private void adjustStage(int octet) {
        if (stage == Stage.AT_CONTENT) {
            boolean isNested = octet < 32 && isTag(octet) && Integer.compareUnsigned(left, 1) > 0;
            stage = isNested ? Stage.AT_TAG : Stage.IN_CONTENT;
            if (isNested && outerLeft == 0) {
                outerTag = tag;
                outerLeft = left;
            }
        } else if (stage == Stage.AT_TAG && !isTag(octet)) {
            refuted = outerLeft == 0;
            stage = Stage.IN_CONTENT;
            left = outerLeft;
        }
    }

    private int readTag(int octet) {
        tag = stage == Stage.AT_TAG ? octet : tag ^ octet << 8;
        int type = tag & 7;
        left = type == 1 ? 8 : type == 5 ? 4 : 0;
        shift = 0;
        if (octet >= 128) {
            stage = Stage.IN_TAG;
        } else {
            stage = type == 0 ? Stage.IN_VARINT : left != 0 ? Stage.IN_CONTENT : Stage.IN_LENGTH;
        }
        return TAG;
    }

    private int readLength(int octet) {
        left |= (octet & 127) << shift;
        shift = Math.min(shift + 7, 28);
        if (octet < 128) {
            stage = Stage.AT_CONTENT;
        }
        return octet >= 128 || left != 0 ? NUMBER : endField();
    }

    private int readContent() {
        if (--left == 0) {
            return endField();
        }
        return (tag & 7) == 2 ? TEXT : NUMBER;
    }

    private int endField() {
        stage = Stage.AT_TAG;
        return FIELD_END;
    }

    private static boolean isTag(int octet) {
        int type = octet & 7;
        return octet >= 8 && (type <= 2 || type == 5);
    }
}

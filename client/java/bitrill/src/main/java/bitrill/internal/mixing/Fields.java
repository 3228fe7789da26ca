package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.combine;

/** Hashes that say where a byte stands in its message, with no schema. */
final class Fields {
    private static final int JSON_KEY_END = '"' << 8 | ':';
    private static final boolean[] IS_WORD_BYTE = new boolean[256];
    private static final byte[] OUTLINES = new byte[256];

    static {
        for (int octet = 0; octet < 256; octet++) {
            IS_WORD_BYTE[octet] = Arithmetic.isWordByte(octet);
            OUTLINES[octet] = (byte) (Arithmetic.isDigit(octet) ? '0' : octet);
        }
    }

    int outline;
    int column;
    int shape;
    int value;
    int subject;
    int word;
    int wordLength; // unsigned

    private int lastWord;
    private final Protobuf protobuf = new Protobuf();

    /** Returns the word's length, or {@code most} if it is longer. */
    int wordLengthUpTo(int most) {
        return wordLength < 0 ? most : Math.min(wordLength, most);
    }

    /** Follows the next byte, and returns whether it is part of a word. */
    boolean follow(int octet, boolean ends) {
        outline = outline << 8 | (OUTLINES[octet & 0xFF] & 0xFF);
        if (ends) {
            protobuf.endMessage(octet == JavaModel.NEWLINE);
            endWord(JavaModel.NEWLINE, Protobuf.TEXT);
            return false;
        }
        int role = protobuf.follow(octet);
        if (role == Protobuf.TEXT ? !IS_WORD_BYTE[octet & 0xFF] : role != Protobuf.NUMBER) {
            endWord(octet, role);
            return false;
        }
        word = combine(word, role == Protobuf.NUMBER ? octet : octet | 32);
        wordLength++;
        value = combine(value, octet);
        return true;
    }

    private void endWord(int octet, int role) {
        lastWord = word != 0 ? word : lastWord;
        word = 0;
        wordLength = 0;
        if (role != Protobuf.TEXT) {
            startField(protobuf.fieldName(role));
            outline = role == Protobuf.TAG ? octet : 0;
        } else if (octet == ',' || octet == ';' || octet == '|' || octet == '\t') {
            subject = subject != 0 ? subject : value;
            startField(combine(column, 0));
        } else if ((outline & 0xFFFF) == JSON_KEY_END) {
            startField(value);
        } else if (octet == '=') {
            startField(lastWord);
        } else if (octet == '\n') {
            subject = 0;
            startField(0);
        } else if (octet < 32 && octet != '\r') {
            startField(combine(1, octet));
        } else {
            value = combine(value, octet);
            shape = combine(shape, octet);
        }
    }

    private void startField(int name) {
        column = name;
        shape = name;
        value = 0;
    }

    void restore(Fields other) {
        outline = other.outline;
        column = other.column;
        shape = other.shape;
        value = other.value;
        subject = other.subject;
        word = other.word;
        wordLength = other.wordLength;
        lastWord = other.lastWord;
        protobuf.restore(other.protobuf);
    }
}

package bitrill.internal.mixing;

/** The small functions that both coders use. Keys and hashes are unsigned. */
final class Arithmetic {
    static final int SCATTER = 0x9E3779B1;

    private static final byte[] SPELLINGS = spellings();

    private Arithmetic() {}

    static int combine(int seed, int value) {
        return (Integer.rotateLeft(seed, 5) + value + 1) * SCATTER;
    }

    /** Hashes the lowest 1 to 7 bytes of a number. */
    static int hash(long number, int bytes) {
        return (int) (((number & (1L << (8 * bytes)) - 1) * 0x9E3779B97F4A7C15L) >>> 32);
    }

    static int pick(int key, int count) {
        return (int) ((Integer.toUnsignedLong(key) * count) >>> 32);
    }

    static int times(int a, int b) {
        return (a * b + 16384) >> 15;
    }

    static int count(boolean truth) {
        return truth ? 1 : 0;
    }

    static int binaryDigits(int number) {
        return 32 - Integer.numberOfLeadingZeros(number);
    }

    /** Moves the punctuation around numbers next to the digits. It is its own inverse. */
    static int spell(int octet) {
        return SPELLINGS[octet & 0xFF] & 0xFF;
    }

    static boolean isDigit(int octet) {
        return octet >= '0' && octet <= '9';
    }

    /** Returns whether this is an ASCII letter or digit, or is not ASCII. */
    static boolean isWordByte(int octet) {
        return octet >= 0x80 || Character.isLetterOrDigit(octet);
    }

    private static byte[] spellings() {
        byte[] spellings = new byte[256];
        for (int octet = 0; octet < 256; octet++) {
            spellings[octet] = (byte) octet;
        }
        for (String pair : new String[] {";.", "<-", "=,", "> ", "?\""}) {
            spellings[pair.charAt(0)] = (byte) pair.charAt(1);
            spellings[pair.charAt(1)] = (byte) pair.charAt(0);
        }
        return spellings;
    }
}

package bitrill.internal.mixing;

/** Converts between chances and logits. */
final class Logistic {
    private static final int LOGITS = 4096; // of each sign
    private static final char[] SQUASH = new char[2 * LOGITS];
    private static final short[] STRETCH = new short[4096];

    static {
        long odds = 1L << 32;
        for (int logit = 0; logit <= LOGITS; logit++) {
            long chance = Math.max(1, odds * 65536 / ((1L << 32) + odds));
            SQUASH[LOGITS - logit] = (char) chance;
            if (logit < LOGITS) {
                SQUASH[LOGITS + logit] = (char) (65536 - chance);
            }
            odds = (odds * 4278222805L) >>> 32;
        }
        int logit = 0;
        for (int step = 2048; step < 4096; step++) {
            while (squash(logit) < 16 * step + 8) {
                logit++;
            }
            STRETCH[step] = (short) logit;
            STRETCH[4095 - step] = (short) -logit;
        }
    }

    private Logistic() {}

    /** Takes a logit from -4,096 to 4,095. */
    static int squash(int logit) {
        return SQUASH[LOGITS + logit & 2 * LOGITS - 1];
    }

    static int stretch(int chance) {
        return STRETCH[chance >> 4];
    }
}

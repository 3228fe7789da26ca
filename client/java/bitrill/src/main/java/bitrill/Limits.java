package bitrill;

/** The bounds that a caller sets on what untrusted data may cost. */
final class Limits {
    static final long NONE = Long.MAX_VALUE;

    private Limits() {}

    static long checked(String name, long limit) {
        if (limit < 0) {
            throw new IllegalArgumentException(name + " must not be negative, but is " + limit);
        }
        return limit;
    }

    static LimitException tooMuchOutput(long limit) {
        return new LimitException("the data expands to more than maxOutput, " + limit + " bytes");
    }

    static String describe(long size) {
        if (size <= 0 || size % 1024 != 0) {
            return size + " bytes";
        }
        return size % (1 << 20) == 0 ? (size >> 20) + " MiB" : (size >> 10) + " KiB";
    }
}

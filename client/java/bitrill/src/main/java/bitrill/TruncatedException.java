package bitrill;

/** The input ended before the stream or the record did. */
public final class TruncatedException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public TruncatedException(String message) {
        super(message);
    }
}

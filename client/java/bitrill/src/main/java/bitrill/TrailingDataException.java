package bitrill;

/** A finished stream is followed by bytes that do not start another. */
public final class TrailingDataException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public TrailingDataException(String message) {
        super(message);
    }
}

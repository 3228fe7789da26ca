package bitrill;

/** The frame has a format version that this release does not read. */
public final class UnknownVersionException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public UnknownVersionException(String message) {
        super(message);
    }
}

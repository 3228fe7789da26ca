package bitrill;

/** The data names a coder other than {@code mix} and {@code mix-fast}. */
public final class UnknownCoderException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public UnknownCoderException(String message) {
        super(message);
    }
}

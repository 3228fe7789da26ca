package bitrill;

/** The data needs more output or memory than the caller allows. */
public final class LimitException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public LimitException(String message) {
        super(message);
    }
}

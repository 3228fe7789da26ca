package bitrill;

/** A codebook file is damaged, or is not a codebook file. */
public final class InvalidCodebookException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public InvalidCodebookException(String message) {
        super(message);
    }

    /** Makes an exception that another one caused. */
    public InvalidCodebookException(String message, Throwable cause) {
        super(message, cause);
    }
}

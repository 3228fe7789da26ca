package bitrill;

/** The codebook was permanently deleted from its registry. */
public final class PurgedCodebookException extends UnknownCodebookException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public PurgedCodebookException(String message) {
        super(message);
    }
}

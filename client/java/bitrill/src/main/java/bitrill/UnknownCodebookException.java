package bitrill;

/** The codebook that the data names was not found. */
public class UnknownCodebookException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public UnknownCodebookException(String message) {
        super(message);
    }
}

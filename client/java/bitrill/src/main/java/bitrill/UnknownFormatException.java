package bitrill;

/** The input is not a Bitrill stream. */
public final class UnknownFormatException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public UnknownFormatException(String message) {
        super(message);
    }
}

package bitrill;

/** The data uses a bit or a value that the format reserves. */
public final class ReservedValueException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public ReservedValueException(String message) {
        super(message);
    }
}

package bitrill;

/** The data breaks a rule of the format. */
public class CorruptDataException extends BitrillException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public CorruptDataException(String message) {
        super(message);
    }
}

package bitrill;

/** The expanded bytes are not the ones that were compressed. */
public final class ChecksumException extends CorruptDataException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public ChecksumException(String message) {
        super(message);
    }
}

package bitrill.registry;

/** The codebook is retired, so it compresses nothing new, and there is no other to move to. */
public final class RetiredCodebookException extends RegistryException {
    private static final long serialVersionUID = 1;

    RetiredCodebookException(String message) {
        super(message);
    }
}

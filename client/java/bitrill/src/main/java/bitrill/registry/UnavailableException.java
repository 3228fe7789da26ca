package bitrill.registry;

/** The registry is unreachable, busy or too slow. The same call may succeed later. */
public final class UnavailableException extends RegistryException {
    private static final long serialVersionUID = 1;

    UnavailableException(String message) {
        super(message);
    }

    UnavailableException(String message, Throwable cause) {
        super(message, cause);
    }
}

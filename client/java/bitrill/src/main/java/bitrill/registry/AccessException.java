package bitrill.registry;

/** The token is missing or unknown, or lacks a scope. */
public final class AccessException extends RegistryException {
    private static final long serialVersionUID = 1;

    AccessException(String message) {
        super(message);
    }
}

package bitrill.registry;

import bitrill.BitrillException;

/** The base of the errors that come from using a registry. It matches Python's ServiceError. */
public class RegistryException extends BitrillException {
    private static final long serialVersionUID = 1;

    RegistryException(String message) {
        super(message);
    }

    RegistryException(String message, Throwable cause) {
        super(message, cause);
    }
}

package bitrill;

import java.io.IOException;

/** The base of every error about data or codebooks. Each subclass matches one of Python's. */
public class BitrillException extends IOException {
    private static final long serialVersionUID = 1;

    /** Makes an exception whose message names the cause. */
    public BitrillException(String message) {
        super(message);
    }

    /** Makes an exception that another one caused. */
    public BitrillException(String message, Throwable cause) {
        super(message, cause);
    }
}

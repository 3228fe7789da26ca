package bitrill.kafka;

import bitrill.BitrillException;
import bitrill.LimitException;
import bitrill.PurgedCodebookException;
import bitrill.UnknownCodebookException;
import bitrill.UnknownFormatException;
import bitrill.registry.RegistryException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.zip.GZIPInputStream;
import org.apache.kafka.common.errors.SerializationException;

/** Refuses values that are not Bitrill records, with an error that says so. */
final class ForeignValues {
    private static final String ADVICE =
            ". To read a topic that holds plain values, mark its records and set "
                    + Settings.ACCEPT_PLAIN
                    + "=true";

    /** That much valid output is no accident, so the rest need not be checked. */
    private static final int ENOUGH_GZIP = 64 << 20;

    private ForeignValues() {}

    /**
     * gzip starts with the tag of a stored record, so it would come back without its first byte.
     * Only a value that passes gzip's own checksum is refused, and no record does that by chance.
     */
    static void refuseGzip(byte[] value) {
        if (value.length > 2 && value[0] == 0x1F && value[1] == (byte) 0x8B && isGzip(value)) {
            String message = "this value is gzip data, not a Bitrill record" + ADVICE;
            throw new SerializationException(message, new UnknownFormatException(message));
        }
    }

    /** Returns the message for an unmarked value that did not expand. */
    static String explain(BitrillException e) {
        if (e instanceof RegistryException
                || e instanceof LimitException
                || e instanceof PurgedCodebookException) {
            return e.getMessage();
        }
        String other =
                e instanceof UnknownCodebookException
                        ? "its codebook is in another registry"
                        : "it is damaged";
        return "this value is not a Bitrill record, or %s (%s)%s"
                .formatted(other, e.getMessage(), ADVICE);
    }

    private static boolean isGzip(byte[] value) {
        try (InputStream gzip = new GZIPInputStream(new ByteArrayInputStream(value))) {
            long unused = gzip.skip(ENOUGH_GZIP);
            return true;
        } catch (IOException e) {
            return false;
        }
    }
}

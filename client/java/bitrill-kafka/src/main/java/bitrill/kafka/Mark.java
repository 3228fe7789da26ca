package bitrill.kafka;

import org.apache.kafka.common.header.Headers;

/** The header that tells a Bitrill record from a plain value. It is the same in every language. */
final class Mark {
    private static final String KEY = "bitrill";

    private Mark() {}

    static boolean isIn(Headers headers) {
        return headers != null && headers.lastHeader(KEY) != null;
    }

    /** A record that is sent again has its mark, and headers that can no longer be changed. */
    static void addTo(Headers headers) {
        if (!isIn(headers)) {
            headers.add(KEY, new byte[0]);
        }
    }

    static void removeFrom(Headers headers) {
        if (isIn(headers)) {
            headers.remove(KEY);
        }
    }
}

package bitrill;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Looks up the codebook that a frame or a tagged record names. Built-in codebooks need no finder. A
 * finder that a shared {@link RecordCodec} uses must be safe for several threads.
 */
@FunctionalInterface
public interface CodebookFinder {
    /**
     * Returns the codebook whose id starts with these eight lowercase hexadecimal digits, if there
     * is one.
     *
     * @throws BitrillException if the search failed. The caller of {@code read} or {@code
     *     decompress} gets this exception and may try again.
     */
    Optional<Codebook> find(String idPrefix) throws BitrillException;

    /** Returns a finder of just these codebooks. */
    static CodebookFinder of(Codebook... codebooks) {
        return of(List.of(codebooks));
    }

    /**
     * Returns a finder of just these codebooks.
     *
     * @throws IllegalArgumentException if two of their ids start with the same eight digits
     */
    static CodebookFinder of(Iterable<Codebook> codebooks) {
        Map<String, Codebook> byPrefix = new HashMap<>();
        for (Codebook codebook : codebooks) {
            Codebook other = byPrefix.put(codebook.idPrefix(), codebook);
            if (other != null && !other.equals(codebook)) {
                throw new IllegalArgumentException(
                        "two different codebooks have ids that start with " + codebook.idPrefix());
            }
        }
        return idPrefix -> Optional.ofNullable(byPrefix.get(idPrefix));
    }
}

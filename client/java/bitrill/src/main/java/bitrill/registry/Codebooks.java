package bitrill.registry;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.PurgedCodebookException;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

/** Codebooks by id: from memory, or else from the disk, or else from the registry. */
final class Codebooks {
    private static final long MOST_SAMPLE_BYTES = 64 << 20;
    private static final int MOST_CODEBOOKS = 1024;

    private final Api api;
    private final DiskCache disk; // null if there is none
    private final Map<String, Codebook> recent = new LinkedHashMap<>(16, 0.75f, true);

    Codebooks(Api api, DiskCache disk) {
        this.api = api;
        this.disk = disk;
    }

    /** Takes the first eight or more digits of an id, in lower case. */
    Codebook get(String digits) throws BitrillException {
        Optional<Codebook> cached =
                recall(digits).or(() -> disk == null ? Optional.empty() : disk.load(digits));
        Codebook codebook = cached.isPresent() ? cached.get() : fetch(digits);
        remember(codebook);
        return codebook;
    }

    /** Drops the copies of a purged codebook. */
    void erase(String digits) {
        synchronized (recent) {
            recent.remove(prefix(digits));
        }
        if (disk != null) {
            disk.erase(digits);
        }
    }

    private Codebook fetch(String digits) throws BitrillException {
        try {
            Codebook codebook = api.codebook(digits);
            if (disk != null) {
                disk.save(codebook);
            }
            return codebook;
        } catch (PurgedCodebookException e) {
            erase(digits);
            throw e;
        } catch (UnavailableException e) {
            throw new UnavailableException(
                    "codebook %.8s is not in the cache, and %s".formatted(digits, e.getMessage()),
                    e.getCause());
        }
    }

    private Optional<Codebook> recall(String digits) {
        synchronized (recent) {
            return Optional.ofNullable(recent.get(prefix(digits)))
                    .filter(codebook -> codebook.id().startsWith(digits));
        }
    }

    private void remember(Codebook codebook) {
        synchronized (recent) {
            if (codebook.equals(recent.put(prefix(codebook.id()), codebook))) {
                return;
            }
            long bytes = recent.values().stream().mapToLong(Codebook::sampleSize).sum();
            Iterator<Codebook> oldestFirst = recent.values().iterator();
            while (recent.size() > (bytes > MOST_SAMPLE_BYTES ? 1 : MOST_CODEBOOKS)) {
                bytes -= oldestFirst.next().sampleSize();
                oldestFirst.remove();
            }
        }
    }

    private static String prefix(String digits) {
        return digits.substring(0, 8);
    }
}

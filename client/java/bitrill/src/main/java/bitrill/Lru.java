package bitrill;

import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.ToLongFunction;

/** Keeps the most recently used values, up to a total of 128 MiB. Threads may share it. */
final class Lru<K, V> {
    private static final long MOST_BYTES = 128 << 20;

    private final Map<K, V> values = new LinkedHashMap<>(16, 0.75f, true);
    private final ToLongFunction<V> sizeOf;
    private final int fewest;
    private long bytes;

    /** It keeps the {@code fewest} latest values however large they are. */
    Lru(int fewest, ToLongFunction<V> sizeOf) {
        this.fewest = fewest;
        this.sizeOf = sizeOf;
    }

    synchronized V get(K key) {
        return values.get(key);
    }

    synchronized void put(K key, V value) {
        V replaced = values.put(key, value);
        bytes += sizeOf.applyAsLong(value) - (replaced == null ? 0 : sizeOf.applyAsLong(replaced));
        Iterator<V> oldestFirst = values.values().iterator();
        while (bytes > MOST_BYTES && values.size() > fewest) {
            bytes -= sizeOf.applyAsLong(oldestFirst.next());
            oldestFirst.remove();
        }
    }
}

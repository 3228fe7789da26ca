package bitrill.kafka;

import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.serialization.Deserializer;

/**
 * Expands each value, and hands it to another deserializer. A record names its codebook, which is
 * fetched once and then cached. Threads may share one, if they may share the inner one.
 *
 * <p>A {@link RegistryUnavailableException} means that the same value must be tried again. Any
 * other failure to expand is a {@code SerializationException}, whose cause is Bitrill's own error.
 *
 * @param <T> what the inner deserializer returns
 */
public final class BitrillDeserializer<T> implements Deserializer<T> {
    private final Deserializer<T> given;
    private Deserializer<T> inner;
    private Session.Use use;
    private boolean removesMark;

    /** Makes a deserializer around the class {@code bitrill.inner}, or for arrays of bytes. */
    public BitrillDeserializer() {
        given = null;
    }

    /** Makes a deserializer around this one. {@link #configure} sets up both. */
    public BitrillDeserializer(Deserializer<T> inner) {
        given = Objects.requireNonNull(inner, "inner");
    }

    @Override
    public void configure(Map<String, ?> properties, boolean isKey) {
        Session.refuseKeys(isKey);
        Settings settings = Settings.of(properties, Settings.NO_RETRY);
        Deserializer<T> wrapped = given == null ? Inner.deserializer(settings) : given;
        wrapped.configure(Settings.others(properties), false);
        attach(Session.open(settings), wrapped, false);
    }

    void attach(Session.Use use, Deserializer<T> inner, boolean removesMark) {
        Session.close(this.use);
        this.use = use;
        this.inner = inner;
        this.removesMark = removesMark;
    }

    @Override
    public T deserialize(String topic, byte[] record) {
        byte[] value = Session.of(use).expand(null, record);
        return value == null ? null : inner.deserialize(topic, value);
    }

    @Override
    public T deserialize(String topic, Headers headers, byte[] record) {
        byte[] value = Session.of(use).expand(headers, record);
        T result = value == null ? null : inner.deserialize(topic, headers, value);
        if (removesMark) {
            Mark.removeFrom(headers);
        }
        return result;
    }

    @Override
    public void close() {
        Session.close(use);
        if (inner != null) {
            inner.close();
        }
    }
}

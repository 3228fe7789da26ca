package bitrill.kafka;

import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.serialization.Serializer;

/**
 * Compresses what another serializer makes of each value. It follows the current version of the
 * class {@code bitrill.codebook}. Threads may share one, if they may share the inner one.
 *
 * @param <T> what the inner serializer takes
 */
public final class BitrillSerializer<T> implements Serializer<T> {
    private final Serializer<T> given;
    private Serializer<T> inner;
    private Session.Use use;

    /** Makes a serializer around the class {@code bitrill.inner}, or for arrays of bytes. */
    public BitrillSerializer() {
        given = null;
    }

    /** Makes a serializer around this one. {@link #configure} sets up both. */
    public BitrillSerializer(Serializer<T> inner) {
        given = Objects.requireNonNull(inner, "inner");
    }

    /**
     * Asks the registry for the current version, so that a mistake shows before the first value.
     *
     * @throws RegistryUnavailableException if the registry is down, unless {@code bitrill.learn} is
     *     set
     */
    @Override
    public void configure(Map<String, ?> properties, boolean isKey) {
        Session.refuseKeys(isKey);
        Settings settings = Settings.of(properties, Settings.NO_RETRY);
        Serializer<T> wrapped = given == null ? Inner.serializer(settings) : given;
        wrapped.configure(Settings.others(properties), false);
        attach(Session.open(settings), wrapped);
        try {
            Session.of(use).startWriting();
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    void attach(Session.Use use, Serializer<T> inner) {
        Session.close(this.use);
        this.use = use;
        this.inner = inner;
    }

    @Override
    public byte[] serialize(String topic, T value) {
        Session session = Session.of(use);
        return value == null ? null : session.compress(null, inner.serialize(topic, value));
    }

    @Override
    public byte[] serialize(String topic, Headers headers, T value) {
        Session session = Session.of(use);
        return value == null
                ? null
                : session.compress(headers, inner.serialize(topic, headers, value));
    }

    /** Sends the last report, stops polling, and closes the inner serializer. */
    @Override
    public void close() {
        Session.close(use);
        if (inner != null) {
            inner.close();
        }
    }
}

package bitrill.kafka;

import java.util.Map;
import java.util.Objects;
import org.apache.kafka.common.serialization.Deserializer;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serializer;

/**
 * A {@link BitrillSerializer} and a {@link BitrillDeserializer} around another serde, for Kafka
 * Streams. They differ from the lone ones in three ways:
 *
 * <ul>
 *   <li>They wait while the registry is down, unless {@code bitrill.retry.for.ms} sets a limit. An
 *       exception handler such as {@code LogAndContinueExceptionHandler} would skip the record.
 *   <li>Writing starts at the first value, so a job that only reads needs no {@code
 *       bitrill.codebook}.
 *   <li>Reading removes a record's mark, because Streams copies headers to the output.
 * </ul>
 *
 * @param <T> the type of the inner serde's values
 */
public final class BitrillSerde<T> implements Serde<T> {
    private final BitrillSerializer<T> serializer = new BitrillSerializer<>();
    private final BitrillDeserializer<T> deserializer = new BitrillDeserializer<>();
    private final Serde<T> given;

    /** Makes a serde around the class {@code bitrill.inner}, or for arrays of bytes. */
    public BitrillSerde() {
        given = null;
    }

    /** Makes a serde around this one. {@link #configure} sets up both. */
    public BitrillSerde(Serde<T> inner) {
        given = Objects.requireNonNull(inner, "inner");
    }

    @Override
    public void configure(Map<String, ?> properties, boolean isKey) {
        Session.refuseKeys(isKey);
        Settings settings = Settings.of(properties, Settings.RETRY_FOR_EVER);
        Serde<T> inner = given == null ? Inner.serde(settings) : given;
        inner.configure(Settings.others(properties), false);
        serializer.attach(Session.share(settings), inner.serializer());
        deserializer.attach(Session.share(settings), inner.deserializer(), true);
    }

    @Override
    public Serializer<T> serializer() {
        return serializer;
    }

    @Override
    public Deserializer<T> deserializer() {
        return deserializer;
    }

    @Override
    public void close() {
        serializer.close();
        deserializer.close();
    }
}

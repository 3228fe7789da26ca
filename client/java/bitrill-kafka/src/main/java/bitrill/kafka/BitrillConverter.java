package bitrill.kafka;

import java.io.Closeable;
import java.io.IOException;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.apache.kafka.common.config.ConfigDef;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.errors.SerializationException;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.connect.components.Versioned;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.SchemaAndValue;
import org.apache.kafka.connect.errors.DataException;
import org.apache.kafka.connect.errors.RetriableException;
import org.apache.kafka.connect.storage.Converter;

/**
 * A converter for Kafka Connect around the class {@code bitrill.inner}, which gets all the other
 * properties. A sink needs no {@code bitrill.codebook}.
 *
 * <p>It waits while the registry is down, because with {@code errors.tolerance=all} Connect skips a
 * record on any exception, even a retriable one. If {@code bitrill.retry.for.ms} sets a limit, it
 * then throws Connect's {@link RetriableException}.
 */
public final class BitrillConverter implements Converter, Versioned, Closeable {
    private Converter inner;
    private Session.Use use;

    /** Makes a converter, which {@link #configure} sets up. */
    public BitrillConverter() {}

    @Override
    public void configure(Map<String, ?> properties, boolean isKey) {
        Session.refuseKeys(isKey);
        Settings settings = Settings.of(properties, Settings.RETRY_FOR_EVER);
        if (settings.type(Settings.INNER) == null) {
            throw new ConfigException(
                    "set %s to the converter to wrap, such as %s"
                            .formatted(
                                    Settings.INNER, "org.apache.kafka.connect.json.JsonConverter"));
        }
        inner = Inner.create(Converter.class, settings, Settings.INNER);
        inner.configure(Settings.others(properties), false);
        Session.close(use);
        use = Session.share(settings);
    }

    @Override
    public ConfigDef config() {
        return Settings.definition(Settings.RETRY_FOR_EVER);
    }

    @Override
    public String version() {
        return Objects.toString(getClass().getPackage().getImplementationVersion(), "unknown");
    }

    @Override
    public byte[] fromConnectData(String topic, Schema schema, Object value) {
        Session session = Session.of(use);
        byte[] plain = inner.fromConnectData(topic, schema, value);
        return withConnectErrors(() -> session.compress(null, plain));
    }

    @Override
    public byte[] fromConnectData(String topic, Headers headers, Schema schema, Object value) {
        Session session = Session.of(use);
        byte[] plain = inner.fromConnectData(topic, headers, schema, value);
        return withConnectErrors(() -> session.compress(headers, plain));
    }

    @Override
    public SchemaAndValue toConnectData(String topic, byte[] record) {
        byte[] plain = withConnectErrors(() -> Session.of(use).expand(null, record));
        return inner.toConnectData(topic, plain);
    }

    @Override
    public SchemaAndValue toConnectData(String topic, Headers headers, byte[] record) {
        byte[] plain = withConnectErrors(() -> Session.of(use).expand(headers, record));
        return inner.toConnectData(topic, headers, plain);
    }

    @Override
    public void close() throws IOException {
        Session.close(use);
        // Converter itself is Closeable only in recent versions of Kafka.
        Object converter = inner;
        if (converter instanceof Closeable closeable) {
            closeable.close();
        }
    }

    private static byte[] withConnectErrors(Supplier<byte[]> call) {
        try {
            return call.get();
        } catch (RegistryUnavailableException e) {
            throw new RetriableException(e.getMessage(), e);
        } catch (SerializationException e) {
            throw new DataException(e.getMessage(), e);
        }
    }
}

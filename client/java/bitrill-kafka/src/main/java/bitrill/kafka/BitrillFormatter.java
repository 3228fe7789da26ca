package bitrill.kafka;

import java.io.PrintStream;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.MessageFormatter;

/**
 * A {@code --formatter} for Kafka's console consumer. It expands each value, and then prints it on
 * a line, or hands the record to the formatter {@code bitrill.inner}.
 *
 * <p>It waits while the registry is down, because the console consumer commits the offset of a
 * record that it failed to print.
 */
public final class BitrillFormatter implements MessageFormatter {
    private MessageFormatter inner;
    private Session.Use use;

    /** Makes a formatter, which {@link #configure} sets up. */
    public BitrillFormatter() {}

    @Override
    public void configure(Map<String, ?> properties) {
        Settings settings = Settings.of(properties, Settings.RETRY_FOR_EVER);
        inner =
                settings.type(Settings.INNER) == null
                        ? new LineFormatter()
                        : Inner.create(MessageFormatter.class, settings, Settings.INNER);
        inner.configure(Settings.others(properties));
        use = Session.open(settings);
    }

    @Override
    public void writeTo(ConsumerRecord<byte[], byte[]> record, PrintStream output) {
        byte[] value = Session.of(use).expand(record.headers(), record.value());
        inner.writeTo(
                new ConsumerRecord<>(
                        record.topic(),
                        record.partition(),
                        record.offset(),
                        record.timestamp(),
                        record.timestampType(),
                        record.serializedKeySize(),
                        record.serializedValueSize(),
                        record.key(),
                        value,
                        record.headers(),
                        record.leaderEpoch()),
                output);
    }

    @Override
    public void close() {
        Session.close(use);
        if (inner != null) {
            inner.close();
        }
    }
}

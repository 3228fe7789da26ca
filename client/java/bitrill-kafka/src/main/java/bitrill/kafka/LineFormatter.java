package bitrill.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import java.io.PrintStream;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.MessageFormatter;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.header.Header;

/** Prints a line like the console consumer's own formatter, which is not public. */
final class LineFormatter implements MessageFormatter {
    private interface Column extends Function<ConsumerRecord<byte[], byte[]>, String> {}

    private static final Map<String, Column> COLUMNS = new LinkedHashMap<>();

    static {
        COLUMNS.put("print.timestamp", record -> record.timestampType() + ":" + record.timestamp());
        COLUMNS.put("print.partition", record -> "Partition:" + record.partition());
        COLUMNS.put("print.offset", record -> "Offset:" + record.offset());
        COLUMNS.put("print.headers", record -> describe(record.headers().toArray()));
        COLUMNS.put("print.key", record -> text(record.key()));
    }

    private List<Column> chosen = List.of();

    @Override
    public void configure(Map<String, ?> properties) {
        for (String name : properties.keySet()) {
            if (!COLUMNS.containsKey(name)) {
                throw new ConfigException(
                        "unknown property %s: the formatter takes only %s and Bitrill's own"
                                .formatted(name, COLUMNS.keySet()));
            }
        }
        chosen =
                COLUMNS.keySet().stream()
                        .filter(name -> Boolean.parseBoolean(String.valueOf(properties.get(name))))
                        .map(COLUMNS::get)
                        .toList();
    }

    @Override
    public void writeTo(ConsumerRecord<byte[], byte[]> record, PrintStream output) {
        for (Column column : chosen) {
            output.writeBytes((column.apply(record) + "\t").getBytes(UTF_8));
        }
        output.writeBytes(record.value() == null ? "null".getBytes(UTF_8) : record.value());
        output.write('\n');
    }

    private static String describe(Header[] headers) {
        return headers.length == 0
                ? "NO_HEADERS"
                : Arrays.stream(headers)
                        .map(header -> header.key() + ":" + text(header.value()))
                        .collect(joining(","));
    }

    private static String text(byte[] bytes) {
        return bytes == null ? "null" : new String(bytes, UTF_8);
    }
}

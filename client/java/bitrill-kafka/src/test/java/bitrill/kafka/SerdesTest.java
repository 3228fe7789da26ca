package bitrill.kafka;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import bitrill.LimitException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.GZIPOutputStream;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.errors.SerializationException;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.connect.errors.DataException;
import org.apache.kafka.connect.errors.RetriableException;
import org.apache.kafka.connect.storage.StringConverter;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;

/** The registry is always down here. tests/integration/kafka has the cases with a real one. */
class SerdesTest {
    private static final String TOPIC = "orders";
    private static final String VALUE = "{\"order\": 1042, \"state\": \"paid\"}".repeat(4);
    private static final byte[] NEEDS_A_CODEBOOK = {1, 2, 3, 4, 5, 6};

    private final Socket deadPort = new Socket();
    private final List<AutoCloseable> opened = new ArrayList<>(List.of(deadPort));
    private final Map<String, Object> properties = new HashMap<>();
    private final RecordHeaders headers = new RecordHeaders();

    SerdesTest() throws IOException {
        deadPort.bind(
                new InetSocketAddress(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), 0));
        properties.put("bitrill.registry.url", "http://127.0.0.1:" + deadPort.getLocalPort());
        properties.put("bitrill.cache.dir", "");
        properties.put("bitrill.codebook", "orders");
        properties.put("bitrill.learn", "true");
        properties.put("bitrill.inner", Serdes.StringSerde.class.getName());
    }

    @AfterEach
    void close() throws Exception {
        for (AutoCloseable each : opened) {
            each.close();
        }
    }

    private <T> BitrillSerializer<T> serializer() {
        BitrillSerializer<T> serializer = new BitrillSerializer<>();
        opened.add(serializer);
        serializer.configure(properties, false);
        return serializer;
    }

    private <T> BitrillDeserializer<T> deserializer() {
        BitrillDeserializer<T> deserializer = new BitrillDeserializer<>();
        deserializer.configure(properties, false);
        return deserializer;
    }

    private BitrillSerde<String> serde() {
        BitrillSerde<String> serde = new BitrillSerde<>();
        opened.add(serde);
        serde.configure(properties, false);
        return serde;
    }

    private static <T extends Exception> T assertFails(
            Class<T> type, String text, Executable call) {
        T error = assertThrows(type, call);
        assertTrue(error.getMessage().contains(text), error.getMessage());
        return error;
    }

    @Test
    void theInnerSerdeGetsTheOtherProperties() {
        properties.put("value.serializer.encoding", "UTF-16");
        properties.put("bitrill.inner", StringSerializer.class);
        byte[] record = serializer().serialize(TOPIC, VALUE);
        assertTrue(record.length < VALUE.length());
        properties.remove("bitrill.inner");
        assertArrayEquals(
                VALUE.getBytes(UTF_16), this.<byte[]>deserializer().deserialize(TOPIC, record));
    }

    @Test
    void aSerdeWrapsAPairThatHasNoSerdeClass() {
        properties.remove("bitrill.inner");
        properties.put("bitrill.inner.serializer", StringSerializer.class.getName());
        properties.put("bitrill.inner.deserializer", StringDeserializer.class.getName());
        BitrillSerde<String> serde = serde();
        byte[] record = serde.serializer().serialize(TOPIC, VALUE);
        assertEquals(VALUE, serde.deserializer().deserialize(TOPIC, record));
    }

    @Test
    void aTombstonePassesWithNoMarkAndAnEmptyValueIsKept() {
        properties.put("bitrill.mark", "true");
        BitrillSerializer<String> serializer = serializer();
        assertNull(serializer.serialize(TOPIC, headers, null));
        assertNull(deserializer().deserialize(TOPIC, headers, (byte[]) null));
        assertEquals(0, headers.toArray().length);
        byte[] empty = serializer.serialize(TOPIC, headers, "");
        assertEquals("", deserializer().deserialize(TOPIC, headers, empty));
    }

    @Test
    void aMarkedRecordCanBeSentAgain() {
        properties.put("bitrill.mark", "true");
        BitrillSerializer<String> serializer = serializer();
        byte[] record = serializer.serialize(TOPIC, headers, VALUE);
        headers.setReadOnly();
        assertArrayEquals(record, serializer.serialize(TOPIC, headers, VALUE));
        assertEquals(1, headers.toArray().length);
    }

    @Test
    void migrationIsRefusedWithoutHeaders() {
        properties.putAll(Map.of("bitrill.mark", "true", "bitrill.accept.plain", "true"));
        assertFails(
                SerializationException.class,
                "headers",
                () -> serializer().serialize(TOPIC, VALUE));
        assertFails(
                SerializationException.class,
                "headers",
                () -> deserializer().deserialize(TOPIC, new byte[1]));
    }

    @Test
    void aPlainValueIsRefusedWithAdvice() throws IOException {
        ByteArrayOutputStream gzip = new ByteArrayOutputStream();
        try (GZIPOutputStream out = new GZIPOutputStream(gzip)) {
            out.write(VALUE.getBytes(UTF_8));
        }
        byte[] ofSchemaRegistry = {0, 0, 0, 0, 1, 2};
        for (byte[] plain :
                List.of(VALUE.getBytes(UTF_8), gzip.toByteArray(), ofSchemaRegistry, new byte[0])) {
            assertFails(
                    SerializationException.class,
                    "bitrill.accept.plain",
                    () -> deserializer().deserialize(TOPIC, headers, plain));
        }
    }

    @Test
    void theLimitAndTheChecksumAreEnforced() {
        byte[] record = serializer().serialize(TOPIC, VALUE);
        properties.put("bitrill.max.output.bytes", VALUE.length() - 1);
        var error =
                assertThrows(
                        SerializationException.class,
                        () -> deserializer().deserialize(TOPIC, record));
        assertInstanceOf(LimitException.class, error.getCause());
        properties.put("bitrill.checksum", true);
        assertFails(
                SerializationException.class,
                "no checksum",
                () -> deserializer().deserialize(TOPIC, record));
    }

    @Test
    void anOutageIsRetriable() {
        assertFails(
                RegistryUnavailableException.class,
                "02030405",
                () -> deserializer().deserialize(TOPIC, NEEDS_A_CODEBOOK));
        properties.remove("bitrill.learn");
        assertFails(RegistryUnavailableException.class, "cannot connect", this::serializer);
    }

    @Test
    void theConverterThrowsConnectsOwnErrors() throws IOException {
        properties.put("bitrill.inner", StringConverter.class.getName());
        properties.put("bitrill.retry.for.ms", "10");
        try (BitrillConverter converter = new BitrillConverter()) {
            converter.configure(properties, false);
            assertThrows(
                    RetriableException.class,
                    () -> converter.toConnectData(TOPIC, headers, NEEDS_A_CODEBOOK));
            assertThrows(
                    DataException.class,
                    () -> converter.toConnectData(TOPIC, headers, new byte[1]));
            assertNull(converter.toConnectData(TOPIC, headers, null).value());
            assertNull(converter.fromConnectData(TOPIC, headers, null, null));
        }
    }

    @Test
    void serdesWithTheSamePropertiesShareOneThread() {
        serde().serializer().serialize(TOPIC, VALUE);
        long before = pollingThreads();
        for (int i = 0; i < 5; i++) {
            serde().serializer().serialize(TOPIC, VALUE);
        }
        assertTrue(before > 0 && pollingThreads() <= before);
    }

    private static long pollingThreads() {
        return Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().equals("bitrill-follow"))
                .count();
    }

    @Test
    void aMistakeNamesItsProperty() {
        Map<String, Object> good = Map.copyOf(properties);
        Map.of(
                        "bitrill.accept_plain", "true",
                        "bitrill.coder", "huffman",
                        "bitrill.codebook", "orders@3",
                        "bitrill.inner", StringDeserializer.class.getName(),
                        "bitrill.learn", "yes",
                        "bitrill.registry.client.cert", "client.pem")
                .forEach(
                        (name, value) -> {
                            properties.clear();
                            properties.putAll(good);
                            properties.put(name, value);
                            assertFails(ConfigException.class, name, this::serializer);
                        });
        assertFails(
                ConfigException.class, "keys", () -> new BitrillSerde<>().configure(good, true));
        assertFails(
                IllegalStateException.class,
                "configure",
                () -> new BitrillSerializer<>().serialize(TOPIC, VALUE));
    }
}

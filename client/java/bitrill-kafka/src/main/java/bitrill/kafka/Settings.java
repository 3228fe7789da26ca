package bitrill.kafka;

import static org.apache.kafka.common.config.ConfigDef.Importance.HIGH;
import static org.apache.kafka.common.config.ConfigDef.Importance.LOW;
import static org.apache.kafka.common.config.ConfigDef.Importance.MEDIUM;
import static org.apache.kafka.common.config.ConfigDef.NO_DEFAULT_VALUE;
import static org.apache.kafka.common.config.ConfigDef.Range.atLeast;
import static org.apache.kafka.common.config.ConfigDef.Type.BOOLEAN;
import static org.apache.kafka.common.config.ConfigDef.Type.CLASS;
import static org.apache.kafka.common.config.ConfigDef.Type.LONG;
import static org.apache.kafka.common.config.ConfigDef.Type.PASSWORD;
import static org.apache.kafka.common.config.ConfigDef.Type.STRING;

import bitrill.Coder;
import bitrill.registry.FollowOptions;
import bitrill.registry.Registry;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeSet;
import org.apache.kafka.common.config.ConfigDef;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.config.types.Password;

/**
 * The {@code bitrill.} properties, checked and parsed.
 *
 * @param values a value for every name, which is null where it is not set and has no default
 */
record Settings(Map<String, Object> values) {
    static final String URL = "bitrill.registry.url";
    static final String TOKEN = "bitrill.registry.token";
    static final String CA_CERT = "bitrill.registry.ca.cert";
    static final String CLIENT_CERT = "bitrill.registry.client.cert";
    static final String CLIENT_KEY = "bitrill.registry.client.key";
    static final String TIMEOUT = "bitrill.registry.timeout.ms";
    static final String CACHE_DIR = "bitrill.cache.dir";
    static final String RETRY_FOR = "bitrill.retry.for.ms";
    static final String INNER = "bitrill.inner";
    static final String INNER_SERIALIZER = "bitrill.inner.serializer";
    static final String INNER_DESERIALIZER = "bitrill.inner.deserializer";
    static final String CODEBOOK = "bitrill.codebook";
    static final String CODER = "bitrill.coder";
    static final String LEARN = "bitrill.learn";
    static final String REFRESH_INTERVAL = "bitrill.refresh.interval.ms";
    static final String MARK = "bitrill.mark";
    static final String CHECKSUM = "bitrill.checksum";
    static final String ACCEPT_PLAIN = "bitrill.accept.plain";
    static final String MAX_OUTPUT = "bitrill.max.output.bytes";

    static final long NO_RETRY = 0;
    static final long RETRY_FOR_EVER = -1;

    private static final String PREFIX = "bitrill.";

    /** A system property of the core library, which a program may pass on with all the others. */
    private static final String NATIVE = "bitrill.native";

    static Settings of(Map<String, ?> properties, long defaultRetryFor) {
        ConfigDef definition = definition(defaultRetryFor);
        for (String name : properties.keySet()) {
            if (name.startsWith(PREFIX)
                    && !definition.names().contains(name)
                    && !name.equals(NATIVE)) {
                throw new ConfigException(
                        "unknown property %s: choose from %s"
                                .formatted(name, new TreeSet<>(definition.names())));
            }
        }
        return new Settings(definition.parse(properties));
    }

    /** Returns the properties for the inner serde, which are all but ours. */
    static Map<String, Object> others(Map<String, ?> properties) {
        Map<String, Object> others = new HashMap<>(properties);
        others.keySet().removeIf(name -> name.startsWith(PREFIX));
        return others;
    }

    static ConfigDef definition(long defaultRetryFor) {
        return new ConfigDef()
                .define(
                        URL,
                        STRING,
                        NO_DEFAULT_VALUE,
                        new ConfigDef.NonNullValidator(),
                        HIGH,
                        "The server's --http-listen address.")
                .define(TOKEN, PASSWORD, null, HIGH, "A bearer token for the registry.")
                .define(CA_CERT, STRING, null, MEDIUM, "A PEM file of the authorities to trust.")
                .define(CLIENT_CERT, STRING, null, MEDIUM, "A PEM certificate, for mutual TLS.")
                .define(CLIENT_KEY, STRING, null, MEDIUM, "That certificate's key, as a PEM file.")
                .define(TIMEOUT, LONG, 30_000, atLeast(1), LOW, "The limit on each request.")
                .define(CACHE_DIR, STRING, null, LOW, "Where to keep codebooks. Empty for nowhere.")
                .define(
                        RETRY_FOR,
                        LONG,
                        defaultRetryFor,
                        atLeast(RETRY_FOR_EVER),
                        MEDIUM,
                        "How long to wait while the registry is down. -1 is for ever.")
                .define(INNER, CLASS, null, HIGH, "The class to wrap.")
                .define(INNER_SERIALIZER, CLASS, null, LOW, "The serializer to wrap.")
                .define(INNER_DESERIALIZER, CLASS, null, LOW, "The deserializer to wrap.")
                .define(CODEBOOK, STRING, null, HIGH, "The class to write with, or class@version.")
                .define(CODER, STRING, "mix", MEDIUM, "The coder to write with: mix or mix-fast.")
                .define(LEARN, BOOLEAN, false, MEDIUM, "Let the registry learn from the values.")
                .define(REFRESH_INTERVAL, LONG, 30_000, atLeast(1), LOW, "The time between polls.")
                .define(MARK, BOOLEAN, false, MEDIUM, "Add the header 'bitrill' to each record.")
                .define(CHECKSUM, BOOLEAN, false, LOW, "Write a checksum, and require one.")
                .define(ACCEPT_PLAIN, BOOLEAN, false, MEDIUM, "Pass unmarked values through.")
                .define(MAX_OUTPUT, LONG, 64 << 20, atLeast(0), LOW, "The limit on one value.");
    }

    String text(String name) {
        return (String) values.get(name);
    }

    long number(String name) {
        return (Long) values.get(name);
    }

    boolean isOn(String name) {
        return Boolean.TRUE.equals(values.get(name));
    }

    Class<?> type(String name) {
        return (Class<?>) values.get(name);
    }

    Registry newRegistry() {
        if (isSet(CLIENT_CERT) != isSet(CLIENT_KEY)) {
            throw new ConfigException(
                    "mutual TLS needs both " + CLIENT_CERT + " and " + CLIENT_KEY);
        }
        try {
            Registry.Builder registry = Registry.builder(URI.create(text(URL)));
            registry.timeout(Duration.ofMillis(number(TIMEOUT)));
            if (values.get(TOKEN) instanceof Password token && !token.value().isEmpty()) {
                registry.token(token.value());
            }
            if (isSet(CA_CERT)) {
                registry.caCertificate(path(CA_CERT));
            }
            if (isSet(CLIENT_CERT)) {
                registry.clientCertificate(path(CLIENT_CERT), path(CLIENT_KEY));
            }
            if (isSet(CACHE_DIR)) {
                registry.cacheDirectory(path(CACHE_DIR));
            } else if (text(CACHE_DIR) != null) {
                registry.noDiskCache();
            }
            return registry.build();
        } catch (IllegalArgumentException e) {
            throw new ConfigException("a bitrill.registry property is wrong: " + e.getMessage());
        }
    }

    FollowOptions followOptions() {
        try {
            return FollowOptions.defaults()
                    .withCoder(Coder.named(text(CODER)))
                    .withChecksum(isOn(CHECKSUM))
                    .withLearning(isOn(LEARN))
                    .withRefreshInterval(Duration.ofMillis(number(REFRESH_INTERVAL)));
        } catch (IllegalArgumentException e) {
            throw new ConfigException(CODER, text(CODER), e.getMessage());
        }
    }

    boolean isSet(String name) {
        return text(name) != null && !text(name).isEmpty();
    }

    private Path path(String name) {
        return Path.of(text(name));
    }
}

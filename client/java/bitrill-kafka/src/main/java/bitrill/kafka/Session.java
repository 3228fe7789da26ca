package bitrill.kafka;

import bitrill.BitrillException;
import bitrill.RecordCodec;
import bitrill.registry.FollowOptions;
import bitrill.registry.FollowingCodec;
import bitrill.registry.Registry;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.errors.SerializationException;
import org.apache.kafka.common.header.Headers;

/** Turns values into records and back, as the properties say. Threads may share one. */
final class Session {
    private static final Map<Settings, Session> SHARED = new HashMap<>();

    private final Settings settings;
    private final Registry registry;
    private final FollowOptions options;
    private final Retry retry;
    private final RecordCodec reader;
    private final boolean marks;
    private final boolean acceptsPlain;

    private volatile FollowingCodec writer; // null until a value is written
    private int users; // guarded by SHARED

    private Session(Settings settings) {
        this.settings = settings;
        registry = settings.newRegistry();
        options = settings.followOptions();
        retry = new Retry(settings);
        marks = settings.isOn(Settings.MARK);
        acceptsPlain = settings.isOn(Settings.ACCEPT_PLAIN);
        reader =
                RecordCodec.builder()
                        .codebooks(registry)
                        .checksum(settings.isOn(Settings.CHECKSUM))
                        .maxOutput(settings.number(Settings.MAX_OUTPUT))
                        .build();
    }

    /** One serde's use of a session. Closing the last use sends the last report. */
    static final class Use {
        private final Session session;
        private final AtomicBoolean isClosed = new AtomicBoolean();

        private Use(Session session) {
            this.session = session;
            synchronized (SHARED) {
                session.users++;
            }
        }
    }

    static Use open(Settings settings) {
        return new Use(new Session(settings));
    }

    /**
     * Kafka Streams makes a new serde for each node of each task, and closes none. Sharing gives
     * them one polling thread and one report, however many there are.
     */
    static Use share(Settings settings) {
        synchronized (SHARED) {
            return new Use(SHARED.computeIfAbsent(settings, Session::new));
        }
    }

    static void refuseKeys(boolean isKey) {
        if (isKey) {
            throw new ConfigException(
                    "do not compress keys: a key's bytes would change when its class is retrained,"
                            + " and Kafka partitions and compacts by those bytes");
        }
    }

    static Session of(Use use) {
        if (use == null) {
            throw new IllegalStateException(
                    "call configure() first: Kafka does so only for a serde that it creates itself");
        }
        return use.session;
    }

    /** {@code use} may be null or closed already. */
    static void close(Use use) {
        if (use != null && !use.isClosed.getAndSet(true)) {
            use.session.release();
        }
    }

    /** Asks the registry for the current version, unless that has been done. */
    void startWriting() {
        if (!settings.isSet(Settings.CODEBOOK)) {
            throw new ConfigException("writing needs a class: set " + Settings.CODEBOOK);
        }
        try {
            retry.run(this::follow);
        } catch (IllegalArgumentException e) {
            String codebook = settings.text(Settings.CODEBOOK);
            throw new ConfigException(Settings.CODEBOOK, codebook, e.getMessage());
        } catch (BitrillException e) {
            throw new SerializationException(e.getMessage(), e);
        }
    }

    /** {@code headers} is null if the caller has none. A tombstone stays null. */
    byte[] compress(Headers headers, byte[] value) {
        if (value == null) {
            return null;
        }
        if (marks && headers == null) {
            throw needsHeaders(Settings.MARK);
        }
        if (writer == null) {
            startWriting();
        }
        try {
            byte[] record = writer.compress(value);
            if (marks) {
                Mark.addTo(headers);
            }
            return record;
        } catch (BitrillException e) {
            throw new SerializationException(e.getMessage(), e);
        }
    }

    /** {@code headers} is null if the caller has none. A tombstone stays null. */
    byte[] expand(Headers headers, byte[] value) {
        if (value == null) {
            return null;
        }
        if (acceptsPlain && headers == null) {
            throw needsHeaders(Settings.ACCEPT_PLAIN);
        }
        boolean isMarked = Mark.isIn(headers);
        if (acceptsPlain && !isMarked) {
            return value;
        }
        if (!isMarked) {
            ForeignValues.refuseGzip(value);
        }
        try {
            return retry.run(() -> reader.decompress(value));
        } catch (BitrillException e) {
            throw new SerializationException(
                    isMarked ? e.getMessage() : ForeignValues.explain(e), e);
        }
    }

    private synchronized FollowingCodec follow() throws BitrillException {
        if (writer == null) {
            writer = registry.follow(settings.text(Settings.CODEBOOK), options);
        }
        return writer;
    }

    private void release() {
        synchronized (SHARED) {
            if (--users > 0) {
                return;
            }
            SHARED.remove(settings, this);
        }
        if (writer != null) {
            writer.close();
        }
    }

    private static SerializationException needsHeaders(String property) {
        return new SerializationException(
                property
                        + "=true needs each record's headers, and this call had none. In Kafka"
                        + " Streams, give state stores a serde without that property");
    }
}

package bitrill.registry;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.CodebookFinder;
import bitrill.PurgedCodebookException;
import bitrill.UnknownCodebookException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import javax.net.ssl.SSLContext;

/**
 * A client of a server's {@code --http-listen} port. It connects at its first call, threads may
 * share it, and it needs no closing.
 *
 * <pre>{@code
 * Registry registry = new Registry(URI.create("http://127.0.0.1:8080"));
 * try (FollowingCodec codec = registry.follow("orders")) {
 *     byte[] record = codec.compress(message);
 * }
 * }</pre>
 *
 * <p>It is also a {@link CodebookFinder}, for a program that only reads records or streams.
 */
public final class Registry implements CodebookFinder {
    static final System.Logger LOG = System.getLogger("bitrill.registry");

    private final Api api;
    private final Codebooks codebooks;

    /** Makes a client with no token, the JVM's TLS settings and the default cache directory. */
    public Registry(URI url) {
        this(builder(url));
    }

    private Registry(Builder settings) {
        api = new Api(settings.url, settings.token, settings.tls(), settings.timeout);
        Path directory = settings.cacheDirectory;
        codebooks = new Codebooks(api, directory == null ? null : new DiskCache(directory));
    }

    /**
     * Returns a builder, for a client with other settings than the constructor gives.
     *
     * @param url such as {@code https://registry.example:8080}, with a path if a proxy needs one
     */
    public static Builder builder(URI url) {
        return new Builder(url);
    }

    /** Follows a class with the default options. See {@link #follow(String, FollowOptions)}. */
    public FollowingCodec follow(String codebook) throws BitrillException {
        return follow(codebook, FollowOptions.defaults());
    }

    /**
     * Returns a codec that writes with a class's current version, once it has primed that version.
     * A learning codec waits for two seconds at most, and starts even if the class has no version
     * or the registry is down.
     *
     * @param codebook a class such as {@code orders}, or {@code orders@3} to stay on one version
     * @throws UnknownCodebookException if the class has no current version
     * @throws UnavailableException if the registry cannot answer now
     * @throws AccessException if the class may not be read
     */
    public FollowingCodec follow(String codebook, FollowOptions options) throws BitrillException {
        Follower follower = new Follower(api, codebooks, codebook.strip(), options);
        follower.start();
        return new FollowingCodec(follower, this, options);
    }

    /**
     * Returns the codebook whose id starts with these eight or more digits, from the cache or else
     * from the registry.
     *
     * @throws UnavailableException if it is not in the cache, and the registry cannot answer now
     * @throws PurgedCodebookException if it was deleted for good
     */
    @Override
    public Optional<Codebook> find(String idPrefix) throws BitrillException {
        if (!Names.isStartOfId(idPrefix)) {
            throw new IllegalArgumentException(
                    "'" + idPrefix + "' is not 8 or more digits of an id");
        }
        try {
            return Optional.of(codebooks.get(idPrefix.toLowerCase(Locale.ROOT)));
        } catch (PurgedCodebookException e) {
            throw e;
        } catch (UnknownCodebookException e) {
            return Optional.empty();
        }
    }

    /** The settings of a {@link Registry}. A bad one is an {@link IllegalArgumentException}. */
    public static final class Builder {
        private final String url;
        private String token;
        private Duration timeout = Duration.ofSeconds(30);
        private Path cacheDirectory = DiskCache.defaultDirectory();
        private SSLContext sslContext;
        private Path caCertificate;
        private Path clientCertificate;
        private Path clientKey;

        private Builder(URI url) {
            if (url.getRawUserInfo() != null) {
                throw new IllegalArgumentException(
                        "the registry's URL must not hold a user or password: use a token");
            }
            if (url.getHost() == null
                    || !url.toString().matches("(?i)https?://[^?#]+")
                    || url.getPort() > 0xFFFF) {
                throw new IllegalArgumentException(
                        "the registry's URL must be like http://HOST:PORT or https://HOST:PORT,"
                                + " not '"
                                + url
                                + "'");
            }
            this.url = url.toString().replaceFirst("/+$", "");
        }

        /** Sends a bearer token. Without TLS, it crosses the network in the clear. */
        public Builder token(String token) {
            // The text of a file may have a byte order mark and a line end.
            String word = token.replaceFirst("^\uFEFF", "").strip();
            if (!word.matches("[!-~]+")) {
                throw new IllegalArgumentException("a token must be one word of printable ASCII");
            }
            this.token = word;
            return this;
        }

        /** Sets the longest time that one request may take. The default is 30 seconds. */
        public Builder timeout(Duration timeout) {
            if (timeout.isNegative() || timeout.isZero()) {
                throw new IllegalArgumentException("timeout must be positive, not " + timeout);
            }
            this.timeout = timeout;
            return this;
        }

        /**
         * Sets where codebooks are kept. The default is Python's: {@code $BITRILL_CACHE_DIR}, or
         * {@code bitrill} in {@code $XDG_CACHE_HOME} or {@code ~/.cache}.
         */
        public Builder cacheDirectory(Path directory) {
            cacheDirectory = Objects.requireNonNull(directory, "directory");
            return this;
        }

        /** Keeps codebooks in memory only. */
        public Builder noDiskCache() {
            cacheDirectory = null;
            return this;
        }

        /** Trusts the authorities in a PEM file, in place of the JVM's. */
        public Builder caCertificate(Path file) {
            caCertificate = Objects.requireNonNull(file, "file");
            return this;
        }

        /**
         * Presents a certificate, for mutual TLS. Both are PEM files, and the key has no password.
         */
        public Builder clientCertificate(Path certificate, Path key) {
            clientCertificate = Objects.requireNonNull(certificate, "certificate");
            clientKey = Objects.requireNonNull(key, "key");
            return this;
        }

        /** Uses these TLS settings, in place of PEM files. */
        public Builder sslContext(SSLContext context) {
            sslContext = Objects.requireNonNull(context, "context");
            return this;
        }

        /** Reads any PEM files, and returns the client. */
        public Registry build() {
            return new Registry(this);
        }

        private SSLContext tls() {
            boolean hasFiles = caCertificate != null || clientCertificate != null;
            if (hasFiles && sslContext != null) {
                throw new IllegalArgumentException("give PEM files or an SSLContext, not both");
            }
            if ((hasFiles || sslContext != null) && !url.matches("(?i)https:.*")) {
                throw new IllegalArgumentException("TLS settings need an https URL, not " + url);
            }
            return hasFiles ? Pem.context(caCertificate, clientCertificate, clientKey) : sslContext;
        }
    }
}

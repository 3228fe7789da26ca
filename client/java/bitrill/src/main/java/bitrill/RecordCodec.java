package bitrill;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Compresses messages one by one, so that they expand in any order. Threads may share one codec,
 * and it needs no closing.
 *
 * <p>A tagged record names its coder and codebook. A bare record names nothing, so both ends must
 * build their codecs alike. A record has no checksum unless {@link Builder#checksum} asks for one,
 * and nothing else detects damage.
 *
 * <p>The first use of a codebook with a coder learns its sample, which takes as long as compressing
 * it. {@link #primeAsync} does that ahead of time.
 */
public final class RecordCodec {
    /** A topic may interleave a few versions, and priming one again would be slow. */
    private static final int FEWEST_CACHED = 8;

    private record ModelName(Coder coder, CodebookKey key) {}

    private final RecordModel own; // null if this codec only expands
    private final RecordLayout layout;
    private final CodebookFinder codebooks;
    private final long maxOutput;
    private final Lru<ModelName, RecordModel> others = new Lru<>(FEWEST_CACHED, RecordModel::size);

    /** Makes a codec of tagged records that uses {@link Coder#MIX}. */
    public RecordCodec(Codebook codebook) {
        this(codebook, Coder.MIX);
    }

    /** Makes a codec of tagged records. */
    public RecordCodec(Codebook codebook, Coder coder) {
        this(builder().codebook(codebook).coder(coder));
    }

    private RecordCodec(Builder settings) {
        Coder coder = settings.coder;
        int memory =
                settings.memory == null
                        ? coder.defaultMemory
                        : coder.checkedMemory(settings.memory);
        if (settings.tagged && memory != coder.defaultMemory) {
            throw new IllegalArgumentException(
                    "a tagged record cannot name its memory, so only bare records take that"
                            + " option");
        }
        if (!settings.tagged && settings.codebook == null) {
            throw new IllegalArgumentException(
                    "bare records do not name their codebook, so the codec needs it");
        }
        own = settings.codebook == null ? null : new RecordModel(coder, memory, settings.codebook);
        layout = new RecordLayout(settings.tagged, settings.checksum);
        codebooks = settings.codebooks;
        maxOutput = settings.maxOutput;
    }

    /** Returns a builder, for a codec with other settings than the constructors give. */
    public static Builder builder() {
        return new Builder();
    }

    /**
     * Returns the record of a message.
     *
     * @throws IllegalStateException if this codec has no codebook
     */
    public byte[] compress(byte[] message) {
        return layout.wrap(own(), message, own.encode(message));
    }

    /** Returns the record of a buffer's remaining bytes, and moves its position past them. */
    public ByteBuffer compress(ByteBuffer message) {
        ByteBuffer record = ByteBuffer.wrap(compress(Wire.remaining(message)));
        message.position(message.limit());
        return record;
    }

    /**
     * Returns the message of a record.
     *
     * @throws UnknownCodebookException if the record's codebook was not found
     * @throws BitrillException if the record is damaged or passes a limit, or the finder failed
     */
    public byte[] decompress(byte[] record) throws BitrillException {
        RecordLayout.Head head = layout.readHead(record);
        RecordModel model = head.coder() == null ? own : modelNamed(head.coder(), head.key());
        int start = head.size();
        int end = layout.endOfBody(record, head);
        byte[] message =
                switch (head.form()) {
                    case CODED -> model.decodeBlock(record, start, end);
                    case LONG -> model.decodeStream(record, start, end, maxOutput);
                    case STORED -> Arrays.copyOfRange(record, start, end);
                };
        if (message.length > maxOutput) {
            throw Limits.tooMuchOutput(maxOutput);
        }
        if (head.hasChecksum()
                && Wire.readCrc(record, end) != Wire.crcOf(message, message.length)) {
            throw new ChecksumException("checksum mismatch: the record is damaged");
        }
        return message;
    }

    /**
     * Returns the message of the record in a buffer's remaining bytes. The buffer's position moves
     * past them only if that succeeds.
     */
    public ByteBuffer decompress(ByteBuffer record) throws BitrillException {
        ByteBuffer message = ByteBuffer.wrap(decompress(Wire.remaining(record)));
        record.position(record.limit());
        return message;
    }

    /**
     * Learns the codebook's sample on an executor, so that no record has to wait for it. The future
     * gives this codec. Other codecs and streams with the same codebook and coder share the result.
     *
     * @throws IllegalStateException if this codec has no codebook
     */
    public CompletableFuture<RecordCodec> primeAsync(Executor executor) {
        return CompletableFuture.runAsync(own()::prime, executor).thenApply(primed -> this);
    }

    private RecordModel own() {
        if (own == null) {
            throw new IllegalStateException(
                    "this RecordCodec was given no codebook, so it can only expand");
        }
        return own;
    }

    private RecordModel modelNamed(Coder coder, CodebookKey key) throws BitrillException {
        boolean isOwnCodebook = own != null && own.key.equals(key);
        if (isOwnCodebook && own.coder == coder) {
            return own;
        }
        ModelName name = new ModelName(coder, key);
        RecordModel model = others.get(name);
        if (model == null) {
            Codebook codebook = isOwnCodebook ? own.codebook : key.resolve(codebooks);
            model = new RecordModel(coder, coder.defaultMemory, codebook);
            others.put(name, model);
        }
        return model;
    }

    /** The settings of a {@link RecordCodec}. */
    public static final class Builder {
        private Codebook codebook;
        private Coder coder = Coder.MIX;
        private boolean tagged = true;
        private boolean checksum;
        private Integer memory;
        private CodebookFinder codebooks = CodebookFinder.of();
        private long maxOutput = Limits.NONE;

        private Builder() {}

        /** Sets the codebook to compress with. A codec that has none only expands. */
        public Builder codebook(Codebook codebook) {
            this.codebook = Objects.requireNonNull(codebook, "codebook");
            return this;
        }

        /** Sets the coder to compress with. The default is {@link Coder#MIX}. */
        public Builder coder(Coder coder) {
            this.coder = Objects.requireNonNull(coder, "coder");
            return this;
        }

        /** Chooses between tagged records, which are the default, and bare ones. */
        public Builder tagged(boolean tagged) {
            this.tagged = tagged;
            return this;
        }

        /** Adds a checksum of four bytes to each record, and refuses records without one. */
        public Builder checksum(boolean checksum) {
            this.checksum = checksum;
            return this;
        }

        /** Sets the size of the model of bare records. It is rounded down to a power of two. */
        public Builder memory(int bytes) {
            this.memory = bytes;
            return this;
        }

        /** Says where to find the other codebooks that tagged records name. */
        public Builder codebooks(CodebookFinder codebooks) {
            this.codebooks = Objects.requireNonNull(codebooks, "codebooks");
            return this;
        }

        /** Refuses a record that expands to more than this. By default there is no limit. */
        public Builder maxOutput(long bytes) {
            this.maxOutput = Limits.checked("maxOutput", bytes);
            return this;
        }

        /**
         * Returns the codec, at once: the sample is learned on first use.
         *
         * @throws IllegalArgumentException if the settings do not fit together
         */
        public RecordCodec build() {
            return new RecordCodec(this);
        }
    }
}

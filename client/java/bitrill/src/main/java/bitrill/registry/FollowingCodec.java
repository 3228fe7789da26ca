package bitrill.registry;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.CodebookFinder;
import bitrill.RecordCodec;
import java.lang.ref.Cleaner;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * Writes tagged records with a class's current version, and reads those of any version. Threads may
 * share one.
 *
 * <p>A daemon thread polls the registry, primes each new version before it switches, and reports
 * what was compressed. No write waits for it, and writing goes on while the registry is down.
 */
public final class FollowingCodec implements AutoCloseable {
    private static final Cleaner CLEANER = Cleaner.create();

    private final Follower follower;
    private final RecordCodec reader;

    FollowingCodec(Follower follower, CodebookFinder codebooks, FollowOptions options) {
        this.follower = follower;
        reader =
                RecordCodec.builder()
                        .codebooks(codebooks)
                        .checksum(options.checksum)
                        .maxOutput(options.maxOutput)
                        .build();
        CLEANER.register(this, follower::stop);
    }

    /** Returns the codebook in use. It is empty while the class has no version to write with. */
    public Optional<Codebook> codebook() {
        return follower.codebook();
    }

    /**
     * Returns the record of a message.
     *
     * @throws RetiredCodebookException until the class has a version that is not retired
     */
    public byte[] compress(byte[] message) throws RetiredCodebookException {
        return follower.compress(message);
    }

    /** Returns the record of a buffer's remaining bytes, and moves its position past them. */
    public ByteBuffer compress(ByteBuffer message) throws RetiredCodebookException {
        byte[] bytes = new byte[message.remaining()];
        message.get(message.position(), bytes);
        ByteBuffer record = ByteBuffer.wrap(compress(bytes));
        message.position(message.limit());
        return record;
    }

    /**
     * Returns the message of a record. It blocks while it fetches and primes a new codebook.
     *
     * @throws UnavailableException if the registry cannot answer now. The record is sound, so try
     *     it again later.
     */
    public byte[] decompress(byte[] record) throws BitrillException {
        return reader.decompress(record);
    }

    /**
     * Returns the message of the record in a buffer's remaining bytes. The buffer's position moves
     * past them only if that succeeds.
     */
    public ByteBuffer decompress(ByteBuffer record) throws BitrillException {
        return reader.decompress(record);
    }

    /** Stops polling, and waits up to two seconds for the last report to be sent. */
    @Override
    public void close() {
        follower.close();
    }
}

package bitrill;

import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;

/**
 * Expands one or more concatenated streams. A read returns as soon as a block has arrived, so a
 * message that the writer flushed does not wait for the next.
 *
 * <p>Unless the writer gave every block a checksum, a block may be returned before the checksum
 * that covers it has arrived. After a {@link BitrillException} about the data, every later read
 * throws it again. After a missing codebook, or an exception of the underlying stream such as a
 * timeout, nothing is lost and the next read tries again.
 *
 * <p>It serves one thread at a time. Close it to free its model.
 */
public final class BitrillInputStream extends InputStream {
    private final InputStream in;
    private final FrameReader reader;
    private boolean isClosed;

    /** Expands what {@code in} gives, with the default options. */
    public BitrillInputStream(InputStream in) {
        this(in, ExpandOptions.defaults());
    }

    /** Expands what {@code in} gives, which may use these codebooks. */
    public BitrillInputStream(InputStream in, Codebook... codebooks) {
        this(in, ExpandOptions.defaults().withCodebooks(CodebookFinder.of(codebooks)));
    }

    /** Expands what {@code in} gives, with these options. */
    public BitrillInputStream(InputStream in, ExpandOptions options) {
        this.in = Objects.requireNonNull(in, "in");
        reader = new FrameReader(new Input(in), Objects.requireNonNull(options, "options"), null);
    }

    @Override
    public int read() throws IOException {
        return available() > 0 || reader.fill() ? reader.backlog.take() : -1;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, into.length);
        if (available() == 0 && length > 0 && !reader.fill()) {
            return -1;
        }
        return reader.backlog.take(into, offset, length);
    }

    /** Returns how many bytes have been expanded and not yet read. */
    @Override
    public int available() throws IOException {
        if (isClosed) {
            throw new IOException("Stream closed");
        }
        return reader.backlog.available();
    }

    /** Frees the model, and closes the underlying stream. */
    @Override
    public void close() throws IOException {
        if (!isClosed) {
            isClosed = true;
            reader.close();
            in.close();
        }
    }
}

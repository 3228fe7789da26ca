package bitrill;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;

/**
 * Compresses what is written to it. {@link #flush} sends a block, which the reader can expand at
 * once, and {@link #close} ends the stream. The output depends only on the data, the options and
 * the flushes, and not on how calls split the data.
 *
 * <p>It serves one thread at a time. Close it to free its model.
 */
public final class BitrillOutputStream extends OutputStream {
    private enum State {
        OPEN,
        FINISHED,
        FAILED,
        CLOSED
    }

    private final OutputStream out;
    private final FrameWriter writer;
    private final int blockSize;
    private byte[] held = {}; // the start of the next block
    private int heldSize;
    private State state = State.OPEN;

    /** Compresses into {@code out} with {@link Coder#MIX}. */
    public BitrillOutputStream(OutputStream out) {
        this(out, Coder.MIX);
    }

    /** Compresses into {@code out} with a coder's default options. */
    public BitrillOutputStream(OutputStream out, Coder coder) {
        this(out, CompressOptions.of(coder));
    }

    /** Compresses into {@code out} with a model that starts from a codebook. */
    public BitrillOutputStream(OutputStream out, Coder coder, Codebook codebook) {
        this(out, CompressOptions.of(coder).withCodebook(codebook));
    }

    /** Compresses into {@code out} with these options. */
    public BitrillOutputStream(OutputStream out, CompressOptions options) {
        this.out = Objects.requireNonNull(out, "out");
        writer = new FrameWriter(out, options);
        blockSize = options.blockSize;
    }

    @Override
    public void write(int octet) throws IOException {
        checkUsable();
        reserve(1);
        held[heldSize++] = (byte) octet;
        sendIfFull();
    }

    @Override
    public void write(byte[] data, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, data.length);
        checkUsable();
        for (int done = 0; done < length; ) {
            int size = Math.min(length - done, blockSize - heldSize);
            if (size == blockSize) {
                send(data, offset + done, size);
            } else {
                reserve(size);
                System.arraycopy(data, offset + done, held, heldSize, size);
                heldSize += size;
                sendIfFull();
            }
            done += size;
        }
    }

    /** Writes a buffer's remaining bytes, and moves its position past them. */
    public void write(ByteBuffer data) throws IOException {
        checkUsable();
        while (data.hasRemaining()) {
            int size = Math.min(data.remaining(), blockSize - heldSize);
            reserve(size);
            data.get(held, heldSize, size);
            heldSize += size;
            sendIfFull();
        }
    }

    /** Sends all data so far, and flushes the underlying stream. The model is kept. */
    @Override
    public void flush() throws IOException {
        // Wrappers flush before they close, so a flush must not make a second close fail.
        if (state != State.CLOSED) {
            checkUsable();
            sendHeld();
            out.flush();
        }
    }

    /**
     * Ends the stream, but leaves the underlying one open. Any further data starts another stream,
     * and a reader joins the two.
     */
    public void finish() throws IOException {
        checkUsable();
        sendHeld();
        if (state == State.OPEN) {
            state = State.FAILED;
            writer.endStream();
            state = State.FINISHED;
        }
    }

    /** Ends the stream, frees the model, and closes the underlying stream. */
    @Override
    public void close() throws IOException {
        if (state == State.CLOSED) {
            return;
        }
        try (out;
                writer) {
            if (state != State.FAILED) {
                finish();
                out.flush();
            }
        } finally {
            state = State.CLOSED;
        }
    }

    private void checkUsable() throws IOException {
        if (state == State.CLOSED) {
            throw new IOException("Stream closed");
        }
        if (state == State.FAILED) {
            throw new IOException("this stream cannot continue, because an earlier write failed");
        }
    }

    private void reserve(int size) {
        if (heldSize + size > held.length) {
            held = Arrays.copyOf(held, Math.min(2 * (heldSize + size), blockSize));
        }
    }

    private void sendIfFull() throws IOException {
        if (heldSize == blockSize) {
            sendHeld();
        }
    }

    private void sendHeld() throws IOException {
        if (heldSize > 0) {
            send(held, 0, heldSize);
            heldSize = 0;
        }
    }

    private void send(byte[] block, int offset, int size) throws IOException {
        state = State.FAILED; // if this throws, the model has moved on and its output is lost
        writer.writeBlock(block, offset, size);
        state = State.OPEN;
    }
}

package bitrill;

import bitrill.internal.Model;
import java.io.IOException;
import java.util.Arrays;

/** Expands concatenated streams into a backlog, and decides what part of it may be returned. */
final class FrameReader implements AutoCloseable {
    private static final byte[] UNIX_Z_MAGIC = {0x1F, (byte) 0x9D};
    private static final int LONGEST_END = 14;

    final Backlog backlog = new Backlog();

    private final Input input;
    private final ExpandOptions options;
    private final RecordModel record; // null unless the input is the body of a long record
    private OpenFrame frame; // null between frames
    private int lastEnd; // its marker, or 0 before the first
    private long total;
    private boolean isFindingCodebook;
    private BitrillException failure;

    FrameReader(Input input, ExpandOptions options, RecordModel record) {
        this.input = input;
        this.options = options;
        this.record = record;
    }

    /** Expands an input that is an array. */
    static byte[] expand(Input input, ExpandOptions options, RecordModel record)
            throws BitrillException {
        try (FrameReader reader = new FrameReader(input, options, record)) {
            return reader.readAll();
        } catch (BitrillException e) {
            throw e;
        } catch (IOException e) {
            throw new IllegalStateException("reading an array cannot fail", e);
        }
    }

    byte[] readAll() throws IOException {
        while (readPiece()) {
            input.commit();
        }
        return backlog.toArray();
    }

    /**
     * Reads until the backlog has output to return, and returns false at the end of the input. An
     * error about the data is thrown again by every later call. Any other error loses nothing.
     */
    boolean fill() throws IOException {
        while (failure == null && (backlog.available() == 0 || isChecksumBuffered())) {
            input.rewind();
            try {
                if (!readPiece()) {
                    return false;
                }
                input.commit();
            } catch (BitrillException e) {
                if (isFindingCodebook) {
                    throw e;
                }
                fail(e);
            }
        }
        if (backlog.available() == 0) {
            throw failure;
        }
        return true;
    }

    @Override
    public void close() {
        if (frame != null) {
            frame.close();
            frame = null;
        }
    }

    /** Returns whether the output can be verified before it is returned, with no waiting. */
    private boolean isChecksumBuffered() {
        int size = input.buffered();
        if (frame == null || size <= Wire.CRC_SIZE) {
            return false;
        }
        int at = input.position();
        int marker = input.buffer[at];
        if (marker != Wire.END_OF_STREAM && marker != Wire.END_OF_FRAME) {
            return marker == Wire.CHECKPOINT;
        }
        int lastOfLength = 1;
        while (lastOfLength < size && input.buffer[at + lastOfLength] < 0) {
            lastOfLength++;
        }
        return lastOfLength + Wire.CRC_SIZE < size;
    }

    private void fail(BitrillException error) {
        failure = error;
        if (frame != null) {
            input.rewind();
            int from = input.position();
            int to = from + Math.min(input.buffered(), LONGEST_END + Wire.MAGIC.length);
            if (!(error instanceof TruncatedException)) {
                // Unless a tear explains the error, the damage may lie in an earlier block.
                frame.suspicion.inspect(input.buffer, from, to, false);
                if (!frame.suspicion.hasMagic()) {
                    backlog.retractUnverified();
                }
            } else if (!frame.suspicion.findsMagicWith(input.buffer, from, to)) {
                backlog.release();
            }
        }
        close();
    }

    /** Returns false at the end of the input. */
    private boolean readPiece() throws IOException {
        if (frame == null) {
            return readHeader();
        }
        int marker = input.take();
        if (marker >= Wire.FIRST_LONG_MARKER) {
            readBlock(marker);
            return true;
        }
        if (marker == Wire.CHECKPOINT) {
            frame.readCheckpoint();
        } else if (marker == Wire.END_OF_STREAM || marker == Wire.END_OF_FRAME) {
            frame.readEnd();
            lastEnd = marker;
            close();
        } else {
            throw new ReservedValueException(
                    "reserved marker " + marker + " at byte " + input.pieceOffset());
        }
        backlog.verify();
        return true;
    }

    private void readBlock(int marker) throws IOException {
        backlog.reserve();
        int size = frame.readBlock(marker, backlog.buffer, backlog.end);
        total += size;
        if (total > options.maxOutput) {
            throw Limits.tooMuchOutput(options.maxOutput);
        }
        backlog.end += size;
        if (frame.isChecked()) {
            backlog.verify();
        } else if (!frame.suspicion.isRaised()
                || (input.isPaused() && frame.suspicion.clearAtPause())) {
            backlog.release();
        }
    }

    private boolean readHeader() throws IOException {
        isFindingCodebook = false;
        if (!input.has(1)) {
            if (lastEnd == Wire.END_OF_STREAM) {
                return false;
            }
            String why = lastEnd == 0 ? "it is empty" : "its last frame says that another follows";
            throw new TruncatedException("truncated input: " + why);
        }
        if (record != null && lastEnd == Wire.END_OF_STREAM) {
            throw new TrailingDataException("damaged record: bytes follow its stream");
        }
        readMagic();
        Header header = Header.read(input);
        if (header.memory() > options.maxMemory) {
            throw new LimitException(
                    "this %s stream needs %s, and maxMemory is %s"
                            .formatted(
                                    header.coder(),
                                    Limits.describe(header.memory()),
                                    Limits.describe(options.maxMemory)));
        }
        isFindingCodebook = true;
        Codebook codebook = header.key() == null ? null : header.key().resolve(options.codebooks);
        isFindingCodebook = false;
        if (record != null) {
            record.checkFrame(header, codebook);
        }
        frame = new OpenFrame(input, openModel(header, codebook), header.checksBlocks());
        return true;
    }

    private static Model openModel(Header header, Codebook codebook) throws LimitException {
        try {
            return PrimedModel.openForStream(header.coder(), header.memory(), codebook);
        } catch (OutOfMemoryError e) { // the data chose this size, so the fault is the data's
            throw new LimitException(
                    "this %s stream needs %s, and the JVM does not have that much memory free"
                            .formatted(header.coder(), Limits.describe(header.memory())));
        }
    }

    private void readMagic() throws IOException {
        int size = input.has(Wire.MAGIC.length) ? Wire.MAGIC.length : input.buffered();
        int at = input.skip(size);
        byte[] start = Arrays.copyOfRange(input.buffer, at, at + size);
        if (!Wire.startsWith(Wire.MAGIC, start)) {
            throw notAFrame(start);
        }
        if (size < Wire.MAGIC.length) {
            throw input.truncated();
        }
    }

    private BitrillException notAFrame(byte[] start) {
        long offset = input.pieceOffset();
        if (lastEnd == Wire.END_OF_FRAME) {
            return new CorruptDataException("another frame must start at byte " + offset);
        }
        if (lastEnd == Wire.END_OF_STREAM) {
            return new TrailingDataException("trailing junk after the stream, from byte " + offset);
        }
        if (record == null && Wire.startsWith(start, UNIX_Z_MAGIC)) {
            return new UnknownCoderException(
                    "this is a Unix .Z file, which only the Python library can expand");
        }
        boolean isCodebook = Arrays.equals(start, CodebookFile.MAGIC);
        return new UnknownFormatException(
                isCodebook ? "this is a Bitrill codebook, not a stream" : "not a Bitrill stream");
    }
}

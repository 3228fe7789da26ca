package bitrill;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * Gives any bytes to every decoder. Only a {@link BitrillException} may come of it. FuzzTest drives
 * this with seeded changes, and {@code make fuzz-java} with Jazzer.
 */
public final class FuzzTarget {
    private static final int MAX_OUTPUT = 200_000;
    private static final ExpandOptions LIMITS =
            ExpandOptions.defaults()
                    .withCodebooks(CodebookFinder.of(Samples.ORDERS))
                    .withMaxOutput(MAX_OUTPUT)
                    .withMaxMemory(256 << 10);

    static final List<RecordCodec> CODECS =
            List.of(
                    codec(Coder.MIX).build(),
                    codec(Coder.MIX).tagged(false).memory(256 << 10).build(),
                    codec(Coder.MIX_FAST).tagged(false).memory(16 << 10).build());

    private FuzzTarget() {}

    private static RecordCodec.Builder codec(Coder coder) {
        return RecordCodec.builder().codebook(Samples.ORDERS).coder(coder).maxOutput(MAX_OUTPUT);
    }

    /** The first byte chooses the decoder. */
    public static void fuzzerTestOneInput(byte[] input) throws IOException {
        if (input.length > 0) {
            outcome(input[0] & 7, Arrays.copyOfRange(input, 1, input.length));
        }
    }

    /** Returns "ok", or the name of the exception. */
    static String outcome(int decoder, byte[] data) throws IOException {
        try {
            if (decoder < CODECS.size()) {
                expandRecord(CODECS.get(decoder), data);
            } else if (decoder == CODECS.size()) {
                Codebook.fromBytes(withChecksum(data));
            } else {
                expandStream(data);
            }
            return "ok";
        } catch (BitrillException e) {
            return e.getClass().getSimpleName();
        }
    }

    /** Whatever a record expands to must survive a round trip through the same model. */
    private static void expandRecord(RecordCodec codec, byte[] record) throws BitrillException {
        byte[] message = codec.decompress(record);
        try {
            if (!Arrays.equals(message, codec.decompress(codec.compress(message)))) {
                throw new AssertionError("a message did not survive a round trip");
            }
        } catch (BitrillException e) {
            throw new AssertionError("a new record did not expand", e);
        }
    }

    private static void expandStream(byte[] stream) throws IOException {
        try (InputStream in = new BitrillInputStream(new ByteArrayInputStream(stream), LIMITS)) {
            if (!Arrays.equals(in.readAllBytes(), Bitrill.decompress(stream, LIMITS))) {
                throw new AssertionError("the two readers disagree");
            }
        }
    }

    /** Makes a plain codebook file of any bytes, since the checksum would stop nearly all. */
    private static byte[] withChecksum(byte[] body) {
        ByteBuffer file = ByteBuffer.allocate(body.length + 8);
        file.put(CodebookFile.MAGIC).put(body);
        Wire.putCrc(file, Wire.crcOf(file.array(), file.position()));
        return file.array();
    }
}

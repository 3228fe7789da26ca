package bitrill;

import java.io.IOException;
import java.io.InputStream;
import java.io.PushbackInputStream;
import java.util.Arrays;

/** A packed codebook is a codebook file that has been compressed as an ordinary stream. */
final class PackedCodebooks {
    private static final int MAX_PLAIN_SIZE = 256 << 20;
    private static final int MAX_UNPACKED_SIZE = 32 << 20;
    private static final int MAX_MEMORY = 64 << 20;

    private PackedCodebooks() {}

    static byte[] pack(byte[] file) throws LimitException {
        if (file.length > MAX_UNPACKED_SIZE) {
            throw new LimitException(
                    "a codebook of %d bytes cannot be packed: the limit is %s"
                            .formatted(file.length, Limits.describe(MAX_UNPACKED_SIZE)));
        }
        return Bitrill.compress(file, CompressOptions.of(Coder.MIX));
    }

    /** Returns the plain form of a file in either form. */
    static byte[] readUnpacked(InputStream source) throws IOException {
        PushbackInputStream in = new PushbackInputStream(source, Wire.MAGIC.length);
        if (!startsWith(in, Wire.MAGIC)) {
            return readPlain(in);
        }
        ExpandOptions limits =
                ExpandOptions.defaults().withMaxOutput(MAX_UNPACKED_SIZE).withMaxMemory(MAX_MEMORY);
        try (FrameReader reader = new FrameReader(new Input(in), limits, null)) {
            return reader.readAll();
        } catch (LimitException e) {
            throw new InvalidCodebookException(
                    "a packed codebook may expand to at most %s, with a model of at most %s"
                            .formatted(
                                    Limits.describe(MAX_UNPACKED_SIZE),
                                    Limits.describe(MAX_MEMORY)),
                    e);
        } catch (BitrillException e) {
            throw new InvalidCodebookException("cannot unpack the codebook: " + e.getMessage(), e);
        }
    }

    private static byte[] readPlain(PushbackInputStream in) throws IOException {
        if (!startsWith(in, CodebookFile.MAGIC)) {
            throw new InvalidCodebookException("not a Bitrill codebook");
        }
        byte[] file = in.readNBytes(MAX_PLAIN_SIZE + 1);
        if (file.length > MAX_PLAIN_SIZE) {
            throw new InvalidCodebookException(
                    "not a codebook: it is larger than " + Limits.describe(MAX_PLAIN_SIZE));
        }
        return file;
    }

    private static boolean startsWith(PushbackInputStream in, byte[] magic) throws IOException {
        byte[] start = in.readNBytes(magic.length);
        in.unread(start);
        return Arrays.equals(start, magic);
    }
}

package bitrill;

import bitrill.internal.NativeLibrary;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;

/** Compresses and expands whole streams in one call. */
public final class Bitrill {
    private Bitrill() {}

    /** Returns a finished stream of {@code data}, coded with {@link Coder#MIX}. */
    public static byte[] compress(byte[] data) {
        return compress(data, CompressOptions.of(Coder.MIX));
    }

    /** Returns a finished stream of {@code data}. */
    public static byte[] compress(byte[] data, CompressOptions options) {
        ByteArrayOutputStream stream = new ByteArrayOutputStream();
        try (OutputStream out = new BitrillOutputStream(stream, options)) {
            out.write(data);
        } catch (IOException e) {
            throw new IllegalStateException("writing to an array cannot fail", e);
        }
        return stream.toByteArray();
    }

    /** Expands one or more finished streams that use no trained codebook. */
    public static byte[] decompress(byte[] streams) throws BitrillException {
        return decompress(streams, ExpandOptions.defaults());
    }

    /** Expands one or more finished streams. */
    public static byte[] decompress(byte[] streams, ExpandOptions options) throws BitrillException {
        return FrameReader.expand(new Input(streams, 0, streams.length), options, null);
    }

    /**
     * Returns whether blocks are coded by the C core rather than in pure Java. The bytes are the
     * same either way. The system property {@code bitrill.native=false} keeps to pure Java.
     */
    public static boolean usesNativeCode() {
        return NativeLibrary.isLoaded();
    }
}

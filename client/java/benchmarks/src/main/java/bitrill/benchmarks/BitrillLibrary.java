package bitrill.benchmarks;

import bitrill.Bitrill;
import bitrill.BitrillInputStream;
import bitrill.BitrillOutputStream;
import bitrill.Codebook;
import bitrill.Coder;
import bitrill.RecordCodec;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** Our jar. JMH gives each contender a JVM of its own, so each can choose its path. */
final class BitrillLibrary extends JavaLibrary {
    private final Coder coder;
    private final RecordCodec codec;

    BitrillLibrary(Coder coder, DataSet data, boolean usesNativeCode) throws IOException {
        super(data);
        System.setProperty("bitrill.native", String.valueOf(usesNativeCode));
        if (Bitrill.usesNativeCode() != usesNativeCode) {
            throw new IllegalStateException(
                    "this JVM does not use the path that is to be measured");
        }
        this.coder = coder;
        codec = new RecordCodec(Codebook.fromBytes(data.file("codebook")), coder);
    }

    @Override
    OutputStream compressing(OutputStream out) {
        return new BitrillOutputStream(out, coder);
    }

    @Override
    InputStream expanding(InputStream in) {
        return new BitrillInputStream(in);
    }

    @Override
    byte[] compress(byte[] message) {
        return codec.compress(message);
    }

    @Override
    byte[] expand(byte[] record) throws IOException {
        return codec.decompress(record);
    }
}

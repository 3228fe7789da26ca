package bitrill.benchmarks;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.DeflaterOutputStream;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;

/** The JDK's raw deflate, at its default level. */
final class DeflateLibrary extends JavaLibrary {
    private final Deflater deflater = new Deflater(Deflater.DEFAULT_COMPRESSION, true);
    private final Inflater inflater = new Inflater(true);
    private final byte[] dictionary;

    DeflateLibrary(DataSet data) throws IOException {
        super(data);
        dictionary = data.file("deflate-dictionary");
    }

    @Override
    OutputStream compressing(OutputStream out) {
        deflater.reset();
        return new DeflaterOutputStream(out, deflater, 8192, true);
    }

    @Override
    InputStream expanding(InputStream in) {
        inflater.reset();
        return new InflaterInputStream(in, inflater, 8192);
    }

    @Override
    byte[] compress(byte[] message) {
        deflater.reset();
        deflater.setDictionary(dictionary);
        deflater.setInput(message);
        deflater.finish();
        return Arrays.copyOf(buffer, deflater.deflate(buffer));
    }

    @Override
    byte[] expand(byte[] record) throws IOException {
        inflater.reset();
        inflater.setDictionary(dictionary);
        inflater.setInput(record);
        try {
            return Arrays.copyOf(buffer, inflater.inflate(buffer));
        } catch (DataFormatException e) {
            throw new IOException(e);
        }
    }
}

package bitrill.benchmarks;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;

/** The jobs, for a library with Java's streams. A job that expands follows one that compresses. */
abstract class JavaLibrary implements Contender {
    /** Room for any message. */
    final byte[] buffer = new byte[1 << 20];

    private final List<byte[]> messages;
    private final ByteArrayOutputStream stream = new ByteArrayOutputStream();
    private final List<byte[]> records = new ArrayList<>();

    JavaLibrary(DataSet data) {
        messages = data.messages;
    }

    abstract OutputStream compressing(OutputStream out) throws IOException;

    abstract InputStream expanding(InputStream in) throws IOException;

    abstract byte[] compress(byte[] message) throws IOException;

    abstract byte[] expand(byte[] record) throws IOException;

    @Override
    public long run(Job job) throws IOException {
        return switch (job) {
            case COMPRESS_STREAM -> compressStream();
            case EXPAND_STREAM -> expandStream();
            case COMPRESS_RECORDS -> compressRecords();
            case EXPAND_RECORDS -> expandRecords();
        };
    }

    private long compressStream() throws IOException {
        stream.reset();
        try (OutputStream out = compressing(stream)) {
            for (byte[] message : messages) {
                out.write(message);
                out.flush();
            }
        }
        return stream.size();
    }

    private long expandStream() throws IOException {
        long size = 0;
        try (InputStream in = expanding(new ByteArrayInputStream(stream.toByteArray()))) {
            for (byte[] message : messages) {
                size += in.readNBytes(buffer, 0, message.length);
            }
        }
        return size;
    }

    private long compressRecords() throws IOException {
        records.clear();
        long size = 0;
        for (byte[] message : messages) {
            byte[] record = compress(message);
            records.add(record);
            size += record.length;
        }
        return size;
    }

    private long expandRecords() throws IOException {
        long size = 0;
        for (byte[] record : records) {
            size += expand(record).length;
        }
        return size;
    }
}

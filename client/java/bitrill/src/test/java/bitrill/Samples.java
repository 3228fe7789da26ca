package bitrill;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** Made-up data, and the golden codebooks. */
final class Samples {
    static final Codebook ORDERS = golden("orders-1");
    static final Codebook GAUGES = golden("gauges-1");

    private Samples() {}

    static Path goldenPath(String name) {
        return Path.of(System.getProperty("golden"), name);
    }

    static List<byte[]> lines(int count) {
        Random random = new Random(count);
        String form = "2026-04-07T09:00:%02d INFO orders: order %d packed in %d ms\n";
        return Stream.generate(
                        () ->
                                form.formatted(
                                        random.nextInt(60),
                                        random.nextInt(9999),
                                        random.nextInt(99)))
                .limit(count)
                .map(line -> line.getBytes(UTF_8))
                .toList();
    }

    static byte[] noise(int size) {
        byte[] bytes = new byte[size];
        new Random(size).nextBytes(bytes);
        return bytes;
    }

    static byte[] join(List<byte[]> parts) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        parts.forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    /** Returns a stream with one block for each message. */
    static byte[] stream(List<byte[]> messages, CompressOptions options) throws IOException {
        ByteArrayOutputStream stream = new ByteArrayOutputStream();
        try (BitrillOutputStream out = new BitrillOutputStream(stream, options)) {
            for (byte[] message : messages) {
                out.write(message);
                out.flush();
            }
        }
        return stream.toByteArray();
    }

    private static Codebook golden(String name) {
        try {
            return Codebook.load(goldenPath(name + ".codebook"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

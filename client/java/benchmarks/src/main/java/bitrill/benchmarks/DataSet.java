package bitrill.benchmarks;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** One kind of message, in a folder that benchmarks/java.py has prepared. */
final class DataSet {
    final List<byte[]> messages = new ArrayList<>();

    private final Path folder;

    DataSet(Path folder) throws IOException {
        this.folder = folder;
        ByteBuffer feed = ByteBuffer.wrap(file("messages")).order(ByteOrder.LITTLE_ENDIAN);
        while (feed.hasRemaining()) {
            byte[] message = new byte[feed.getInt()];
            feed.get(message);
            messages.add(message);
        }
    }

    byte[] file(String name) throws IOException {
        return Files.readAllBytes(folder.resolve(name));
    }

    long size() {
        return messages.stream().mapToLong(message -> message.length).sum();
    }
}

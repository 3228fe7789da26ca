package bitrill;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Valid inputs of {@link FuzzTarget}, for a fuzzer to start from. */
final class FuzzSeeds {
    private FuzzSeeds() {}

    static List<byte[]> all() throws IOException {
        List<byte[]> seeds = new ArrayList<>();
        List<byte[]> messages = new ArrayList<>(Samples.lines(5));
        messages.add(Samples.noise(40));
        int decoder = 0;
        for (RecordCodec codec : FuzzTarget.CODECS) {
            for (byte[] message : List.of(messages.get(0), messages.get(5), new byte[70_000])) {
                seeds.add(input(decoder, codec.compress(message)));
            }
            decoder++;
        }
        byte[] codebook = Codebook.builtin("logs").toBytes();
        seeds.add(input(decoder++, Arrays.copyOfRange(codebook, 4, codebook.length - 4)));
        for (Coder coder : Coder.values()) {
            CompressOptions plain = CompressOptions.of(coder).withMemory(coder.leastMemory);
            CompressOptions primed = plain.withCodebook(Samples.ORDERS).withFrameSize(100);
            for (CompressOptions options : List.of(plain, plain.withBlockChecksums(true), primed)) {
                seeds.add(input(decoder, Samples.stream(messages, options)));
            }
        }
        return seeds;
    }

    private static byte[] input(int decoder, byte[] data) {
        return Samples.join(List.of(new byte[] {(byte) decoder}, data));
    }

    /** Writes them into a folder. */
    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[0]));
        List<byte[]> seeds = all();
        for (int i = 0; i < seeds.size(); i++) {
            Files.write(folder.resolve("seed-" + i), seeds.get(i));
        }
    }
}

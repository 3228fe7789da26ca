import bitrill.Bitrill;
import bitrill.BitrillException;
import bitrill.BitrillInputStream;
import bitrill.BitrillOutputStream;
import bitrill.Codebook;
import bitrill.CodebookFinder;
import bitrill.Coder;
import bitrill.CompressOptions;
import bitrill.ExpandOptions;
import bitrill.RecordCodec;

import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Does the jobs of jobs.py with the Java library: one job a line in, and one result a line out. */
final class Driver {
    private final Map<String, Codebook> files = new HashMap<>();
    private final Map<Map<String, String>, RecordCodec> codecs = new HashMap<>();
    private final Random random = new Random(1);
    private Map<String, String> settings;

    /** The arguments are the codebook files that jobs may name, and that readers are given. */
    public static void main(String[] arguments) throws IOException {
        Driver driver = new Driver();
        for (String path : arguments) {
            Path file = Path.of(path);
            driver.files.put(file.getFileName().toString(), Codebook.load(file));
        }
        System.out.println(Bitrill.usesNativeCode() ? "native" : "pure");
        var in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
        for (String line = in.readLine(); line != null; line = in.readLine()) {
            System.out.println(driver.answer(line.split(" ", -1)));
        }
    }

    private String answer(String[] words) throws IOException {
        settings = new HashMap<>();
        for (int i = 2; i < words.length; i += 2) {
            settings.put(words[i], words[i + 1]);
        }
        List<byte[]> data =
                Arrays.stream(words[1].split(",", -1)).map(Base64.getDecoder()::decode).toList();
        try {
            return "ok " + Base64.getEncoder().encodeToString(run(words[0], data));
        } catch (BitrillException e) {
            return "error " + e.getClass().getSimpleName().replace("Exception", "Error");
        }
    }

    private byte[] run(String action, List<byte[]> data) throws IOException {
        byte[] first = data.get(0);
        return switch (action) {
            case "compress" -> compress(data);
            case "decompress" -> Bitrill.decompress(first, expandOptions());
            case "read" -> readInPieces(first);
            case "compress-record" -> codec().compress(first);
            case "decompress-record" -> codec().decompress(first);
            case "codebook-id" ->
                    Codebook.fromBytes(first).id().getBytes(StandardCharsets.US_ASCII);
            case "pack" -> codebook().toPackedBytes();
            default -> throw new IllegalArgumentException(action);
        };
    }

    private byte[] compress(List<byte[]> messages) throws IOException {
        CompressOptions options = CompressOptions.of(Coder.named(settings.get("coder")));
        for (String name : settings.keySet()) {
            options =
                    switch (name) {
                        case "memory" -> options.withMemory(number(name));
                        case "codebook" -> options.withCodebook(codebook());
                        case "check" -> options.withBlockChecksums(is(name, "block"));
                        case "block_size" -> options.withBlockSize(number(name));
                        case "frame_size" -> options.withFrameSize(number(name));
                        default -> options;
                    };
        }
        var stream = new ByteArrayOutputStream();
        try (var out = new BitrillOutputStream(stream, options)) {
            for (byte[] message : messages) {
                int cut = random.nextInt(message.length + 1);
                out.write(message, 0, cut);
                out.write(message, cut, message.length - cut);
                out.flush();
            }
        }
        return stream.toByteArray();
    }

    private byte[] readInPieces(byte[] stream) throws IOException {
        int most = 1 << random.nextInt(14);
        InputStream pieces =
                new ByteArrayInputStream(stream) {
                    @Override
                    public synchronized int read(byte[] into, int offset, int length) {
                        return super.read(into, offset, Math.min(length, 1 + random.nextInt(most)));
                    }
                };
        try (var in = new BitrillInputStream(pieces, expandOptions())) {
            return in.readAllBytes();
        }
    }

    private ExpandOptions expandOptions() {
        ExpandOptions options = ExpandOptions.defaults().withCodebooks(finder());
        for (String name : settings.keySet()) {
            options =
                    switch (name) {
                        case "max_output" -> options.withMaxOutput(number(name));
                        case "max_memory" -> options.withMaxMemory(number(name));
                        default -> options;
                    };
        }
        return options;
    }

    /** Codecs are kept, so that a record also shows whether the ones before it left a trace. */
    private RecordCodec codec() {
        RecordCodec.Builder builder = RecordCodec.builder().codebooks(finder());
        for (String name : settings.keySet()) {
            switch (name) {
                case "coder" -> builder.coder(Coder.named(settings.get(name)));
                case "codebook" -> builder.codebook(codebook());
                case "tagged" -> builder.tagged(is(name, "True"));
                case "checksum" -> builder.checksum(is(name, "True"));
                case "memory" -> builder.memory(number(name));
                case "max_output" -> builder.maxOutput(number(name));
                default -> throw new IllegalArgumentException(name);
            }
        }
        return codecs.computeIfAbsent(settings, unused -> builder.build());
    }

    private CodebookFinder finder() {
        return CodebookFinder.of(files.values());
    }

    private Codebook codebook() {
        String name = settings.get("codebook");
        Codebook file = files.get(name + ".codebook");
        return file != null ? file : Codebook.builtin(name);
    }

    private int number(String name) {
        return Integer.parseInt(settings.get(name));
    }

    private boolean is(String name, String value) {
        return settings.get(name).equals(value);
    }
}

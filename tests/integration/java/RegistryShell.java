import static java.nio.charset.StandardCharsets.UTF_8;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.Coder;
import bitrill.RecordCodec;
import bitrill.registry.FollowOptions;
import bitrill.registry.FollowingCodec;
import bitrill.registry.Registry;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;

/** Answers each line, {@code COMMAND ARGUMENT [NAME VALUE]...}, with a result or an error. */
public final class RegistryShell {
    private static final HexFormat HEX = HexFormat.of();

    private Registry registry;
    private FollowingCodec codec;

    public static void main(String[] arguments) throws IOException {
        RegistryShell shell = new RegistryShell();
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            String[] words = line.split("\t", -1);
            Map<String, String> settings = new HashMap<>();
            for (int i = 2; i < words.length; i += 2) {
                settings.put(words[i], words[i + 1]);
            }
            try {
                System.out.println(shell.run(words[0], words[1], settings));
            } catch (BitrillException | IllegalArgumentException e) {
                System.out.println(e.getClass().getSimpleName() + ": " + e.getMessage());
            }
        }
    }

    private String run(String command, String argument, Map<String, String> settings)
            throws BitrillException {
        switch (command) {
            case "connect" -> registry = connect(argument, settings);
            case "follow" -> codec = registry.follow(argument, options(settings));
            case "close" -> codec.close();
            case "codebook" -> {
                return codec.codebook().map(Codebook::id).orElse("none");
            }
            case "compress" -> {
                return HEX.formatHex(codec.compress(HEX.parseHex(argument)));
            }
            case "read" -> {
                RecordCodec reader = RecordCodec.builder().codebooks(registry).build();
                return HEX.formatHex(reader.decompress(HEX.parseHex(argument)));
            }
            default -> throw new AssertionError(command);
        }
        return "ok";
    }

    private static Registry connect(String url, Map<String, String> settings) {
        Registry.Builder builder = Registry.builder(URI.create(url)).noDiskCache();
        settings.forEach(
                (name, value) -> {
                    switch (name) {
                        case "token" -> builder.token(value);
                        case "cache" -> builder.cacheDirectory(Path.of(value));
                        case "ca" -> builder.caCertificate(Path.of(value));
                        case "cert" ->
                                builder.clientCertificate(Path.of(value), Path.of(value + "-key"));
                        default -> throw new AssertionError(name);
                    }
                });
        return builder.build();
    }

    private static FollowOptions options(Map<String, String> settings) {
        long millis = Long.parseLong(settings.getOrDefault("millis", "50"));
        return FollowOptions.defaults()
                .withCoder(Coder.named(settings.getOrDefault("coder", "mix")))
                .withLearning(settings.containsKey("learn"))
                .withRefreshInterval(Duration.ofMillis(millis));
    }
}

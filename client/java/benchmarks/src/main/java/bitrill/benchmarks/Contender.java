package bitrill.benchmarks;

import bitrill.Coder;
import java.io.IOException;

/** A library that is set up to code one data set. */
interface Contender {
    /** Does a job on every message, and returns the size of the output. */
    long run(Job job) throws IOException;

    /**
     * Takes {@code deflate}, {@code zstd}, or {@code c}, {@code jni} or {@code java} and a coder.
     */
    static Contender named(String name, DataSet data) throws IOException {
        String[] words = name.split(" ", 2);
        return switch (words[0]) {
            case "c" -> new CoreInC(Coder.named(words[1]), data);
            case "jni", "java" ->
                    new BitrillLibrary(Coder.named(words[1]), data, words[0].equals("jni"));
            case "deflate" -> new DeflateLibrary(data);
            case "zstd" -> new ZstdLibrary(data);
            default -> throw new IllegalArgumentException("unknown contender " + name);
        };
    }
}

package bitrill;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The codebooks that are part of the format. They are made from the Python library's tables. */
final class Builtins {
    /** A frame or a record names a built-in codebook by its index here. */
    static final List<String> NAMES =
            List.of("all", "english", "python", "c", "javascript", "json", "csv", "logs");

    private static final Codebook[] LOADED = new Codebook[NAMES.size()];

    private Builtins() {}

    static Codebook at(int index) throws UnknownCodebookException {
        if (index >= NAMES.size()) {
            throw new UnknownCodebookException(
                    "unknown built-in codebook " + index + ": a newer Bitrill may have it");
        }
        return get(index);
    }

    /** Returns -1 for any other codebook, even one with a built-in's name. */
    static int indexOf(Codebook codebook) {
        int index = codebook.sampleSize() == 0 ? NAMES.indexOf(codebook.name()) : -1;
        return index >= 0 && get(index).equals(codebook) ? index : -1;
    }

    static synchronized Codebook get(int index) {
        if (LOADED[index] == null) {
            LOADED[index] = load(NAMES.get(index));
        }
        return LOADED[index];
    }

    private static Codebook load(String name) {
        try (InputStream resource = Builtins.class.getResourceAsStream("tables.json")) {
            String tables = new String(resource.readAllBytes(), UTF_8);
            String table = tables.substring(tables.indexOf('"' + name + "\": {"));
            long[] counts = numbers(table, "counts");
            return new Codebook(
                    CodebookFile.assemble(name, counts, numbers(table, "code_lengths")));
        } catch (IOException e) {
            throw new IllegalStateException("the jar's built-in codebooks are damaged", e);
        }
    }

    private static long[] numbers(String table, String field) throws IOException {
        Matcher list = Pattern.compile('"' + field + "\": \\[([^]]*)]").matcher(table);
        if (!list.find()) {
            throw new IOException("a table has no " + field);
        }
        return Pattern.compile(", ")
                .splitAsStream(list.group(1))
                .mapToLong(Long::parseLong)
                .toArray();
    }
}

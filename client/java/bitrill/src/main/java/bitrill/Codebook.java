package bitrill;

import bitrill.internal.Model;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.Locale;

/**
 * A sample of one class of data, which both ends learn before they code. It is immutable. Train one
 * with the {@code bitrill} command, the Python library or the registry.
 *
 * <p>Every method that reads a codebook takes its file in either form, plain or packed.
 */
public final class Codebook {
    private final CodebookFile file;
    private final String id;

    Codebook(CodebookFile file) {
        this.file = file;
        try {
            id = HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(file.bytes));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every Java platform has SHA-256", e);
        }
    }

    /**
     * Reads a codebook file.
     *
     * @throws InvalidCodebookException if the file is damaged or is not a codebook
     */
    public static Codebook load(Path path) throws IOException {
        try (InputStream in = Files.newInputStream(path)) {
            return read(in);
        } catch (InvalidCodebookException e) {
            throw new InvalidCodebookException("'" + path + "': " + e.getMessage(), e);
        }
    }

    /**
     * Reads a codebook file from a stream, such as a resource, and leaves the stream open.
     *
     * @throws InvalidCodebookException if the file is damaged or is not a codebook
     */
    public static Codebook read(InputStream in) throws IOException {
        return new Codebook(new CodebookFile(PackedCodebooks.readUnpacked(in)));
    }

    /** Returns the codebook whose file has these bytes. */
    public static Codebook fromBytes(byte[] bytes) throws InvalidCodebookException {
        try {
            return read(new ByteArrayInputStream(bytes));
        } catch (InvalidCodebookException e) {
            throw e;
        } catch (IOException e) {
            throw new IllegalStateException("reading an array cannot fail", e);
        }
    }

    /**
     * Returns a built-in codebook, such as {@code all}. These have no sample, so they teach the
     * coders nothing, and serve to write records before there is a trained codebook.
     *
     * @throws IllegalArgumentException if there is none of that name
     */
    public static Codebook builtin(String name) {
        int index = Builtins.NAMES.indexOf(name.strip().toLowerCase(Locale.ROOT));
        if (index < 0) {
            throw new IllegalArgumentException(
                    "unknown built-in codebook '" + name + "': choose from " + Builtins.NAMES);
        }
        return Builtins.get(index);
    }

    /** Returns the SHA-256 of the plain file, in hexadecimal. */
    public String id() {
        return id;
    }

    /** Returns the class of data, such as {@code orders}. */
    public String name() {
        return file.name;
    }

    /** Returns how many bytes of training data the codebook holds. */
    public int sampleSize() {
        return file.sampleSize();
    }

    /** Returns the plain file. */
    public byte[] toBytes() {
        return file.bytes.clone();
    }

    /**
     * Returns the packed file, which is compressed and loads with the same id.
     *
     * @throws LimitException if the plain file is larger than 32 MiB
     */
    public byte[] toPackedBytes() throws LimitException {
        return PackedCodebooks.pack(file.bytes);
    }

    String idPrefix() {
        return id.substring(0, 8);
    }

    void teach(Model model) {
        file.teach(model);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Codebook codebook && id.equals(codebook.id);
    }

    @Override
    public int hashCode() {
        return id.hashCode();
    }

    @Override
    public String toString() {
        return "Codebook " + name() + " " + idPrefix() + ", sample of " + sampleSize() + " bytes";
    }
}

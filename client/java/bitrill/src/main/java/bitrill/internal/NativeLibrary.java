package bitrill.internal;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Loads the C core from the jar, if the jar has it for this machine. */
public final class NativeLibrary {
    private static final boolean IS_LOADED = load();

    private NativeLibrary() {}

    /** Returns whether {@link NativeModel} can be used. */
    public static boolean isLoaded() {
        return IS_LOADED;
    }

    private static boolean load() {
        if ("false".equalsIgnoreCase(System.getProperty("bitrill.native", "").strip())) {
            return false;
        }
        try {
            loadFromJar(System.getProperty("os.name"), System.getProperty("os.arch"));
            // A jar whose packages were renamed loads the library, but cannot find its functions.
            NativeModel.destroy(0);
            return true;
        } catch (IOException | LinkageError | RuntimeException e) {
            System.getLogger("bitrill")
                    .log(System.Logger.Level.DEBUG, "Using the pure Java coders, because: " + e);
            return false;
        }
    }

    private static void loadFromJar(String system, String processor) throws IOException {
        String name = "libbitrill-" + processor.replace("amd64", "x86_64") + ".so";
        try (InputStream library = NativeLibrary.class.getResourceAsStream(name)) {
            if (library == null || !system.equals("Linux")) {
                throw new FileNotFoundException("no C core for " + system + " on " + processor);
            }
            // The JVM loads only files, and each file into only one class loader. A private copy
            // under a new name also lets several plugins of one application carry this jar.
            String folder =
                    System.getProperty("bitrill.tmpdir", System.getProperty("java.io.tmpdir"));
            Path file = Files.createTempFile(Path.of(folder), "libbitrill-", ".so");
            try {
                try (OutputStream copy = Files.newOutputStream(file)) {
                    library.transferTo(copy);
                }
                System.load(file.toAbsolutePath().toString());
            } finally {
                Files.deleteIfExists(file);
            }
        }
    }
}

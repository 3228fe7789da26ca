package bitrill.registry;

import static java.lang.System.Logger.Level.WARNING;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import bitrill.Codebook;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Codebook files, laid out as the Python client's are, so that both can share a directory. Each
 * file is checked against its hash. A disk that cannot be used only makes the cache miss.
 */
final class DiskCache {
    private static final String SUFFIX = ".codebook";

    private final Path folder;

    DiskCache(Path directory) {
        folder = directory.toAbsolutePath().resolve("codebooks");
    }

    /** Returns null if the user has no home directory. */
    static Path defaultDirectory() {
        String home = System.getProperty("user.home", "");
        String chosen = variable("BITRILL_CACHE_DIR");
        if (!chosen.isEmpty()) {
            return chosen.startsWith("~/") ? Path.of(home, chosen.substring(2)) : Path.of(chosen);
        }
        String caches = variable("XDG_CACHE_HOME");
        Path root = caches.isEmpty() ? Path.of(home, ".cache") : Path.of(caches);
        return root.isAbsolute() ? root.resolve("bitrill") : null;
    }

    Optional<Codebook> load(String digits) {
        try {
            List<Path> files =
                    filesOf(digits).stream().filter(f -> f.toString().endsWith(SUFFIX)).toList();
            // Codebooks of different registries may share a prefix. Then only a server can tell.
            if (files.size() != 1) {
                return Optional.empty();
            }
            Path file = files.get(0);
            return Optional.of(Codebook.load(file)).filter(found -> pathOf(found).equals(file));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    void save(Codebook codebook) {
        try {
            createFolder();
            Path temporary = Files.createTempFile(folder, codebook.id() + ".", ".tmp");
            try {
                Files.write(temporary, codebook.toBytes());
                Files.move(temporary, pathOf(codebook), ATOMIC_MOVE);
            } finally {
                Files.deleteIfExists(temporary);
            }
        } catch (IOException e) {
            Registry.LOG.log(WARNING, "cannot cache a codebook in " + folder + ": " + e);
        }
    }

    void erase(String digits) {
        try {
            for (Path file : filesOf(digits)) {
                Files.deleteIfExists(file);
            }
        } catch (IOException e) {
            Registry.LOG.log(WARNING, "cannot delete a purged codebook in " + folder + ": " + e);
        }
    }

    /** The folder is private, since a sample holds users' data. */
    private void createFolder() throws IOException {
        if (folder.getFileSystem().supportedFileAttributeViews().contains("posix")) {
            var ownerOnly = PosixFilePermissions.fromString("rwx------");
            Files.createDirectories(folder, PosixFilePermissions.asFileAttribute(ownerOnly));
        } else {
            Files.createDirectories(folder);
        }
    }

    private List<Path> filesOf(String digits) throws IOException {
        if (!Files.isDirectory(folder)) {
            return List.of();
        }
        try (Stream<Path> files = Files.list(folder)) {
            return files.filter(file -> file.getFileName().toString().startsWith(digits)).toList();
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
    }

    private Path pathOf(Codebook codebook) {
        return folder.resolve(codebook.id() + SUFFIX);
    }

    private static String variable(String name) {
        return System.getenv().getOrDefault(name, "");
    }
}

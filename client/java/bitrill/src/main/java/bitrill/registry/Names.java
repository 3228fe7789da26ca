package bitrill.registry;

import java.util.regex.Pattern;

/** The forms of names and ids. Only these go into a URL or a file name. */
final class Names {
    private static final Pattern CLASS = Pattern.compile("[A-Za-z0-9][A-Za-z0-9._-]{0,63}");
    private static final Pattern DIGITS = Pattern.compile("[0-9a-fA-F]{8,64}");
    private static final Pattern VERSION = Pattern.compile("[0-9]{1,9}");

    private Names() {}

    static boolean isClass(String text) {
        return CLASS.matcher(text).matches();
    }

    static boolean isId(String text) {
        return text.length() == 64 && isStartOfId(text);
    }

    static boolean isStartOfId(String text) {
        return DIGITS.matcher(text).matches();
    }

    /** Returns the class of {@code orders} or {@code orders@3}, and refuses anything else. */
    static String classOf(String reference) {
        String[] parts = reference.split("@", 2);
        if (isStartOfId(reference)) {
            throw new IllegalArgumentException(
                    "'%s' is an id: name a class, or one version such as orders@3"
                            .formatted(reference));
        }
        if (!isClass(parts[0])) {
            throw new IllegalArgumentException(
                    ("bad class name '%s': use 1 to 64 ASCII letters, digits, '.', '_' or '-',"
                                    + " starting with a letter or a digit")
                            .formatted(parts[0]));
        }
        if (parts.length == 2 && !VERSION.matcher(parts[1]).matches()) {
            throw new IllegalArgumentException(
                    "bad codebook reference '%s': a version number must follow the '@'"
                            .formatted(reference));
        }
        return parts[0];
    }
}

package bitrill.registry;

import java.text.ParseException;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The top-level fields of a JSON object. Nested values, which no answer has yet, are skipped. */
final class Json {
    private static final Pattern LITERAL = Pattern.compile("true|false|null|-?[0-9][0-9.eE+-]*");

    private final Map<String, String> fields = new HashMap<>();
    private final String source;
    private int at;

    Json(String source) throws ParseException {
        this.source = source;
        expect('{');
        if (!accept('}')) {
            do {
                String name = readString();
                expect(':');
                fields.put(name, readValue());
            } while (accept(','));
            expect('}');
        }
    }

    /** Returns the empty string for a missing field, as protobuf does. */
    String text(String name) {
        return fields.getOrDefault(name, "");
    }

    long number(String name) throws ParseException {
        try {
            return text(name).isEmpty() ? 0 : Long.parseLong(text(name));
        } catch (NumberFormatException e) {
            throw new ParseException("'" + name + "' is not a whole number", 0);
        }
    }

    private String readValue() throws ParseException {
        char first = peek();
        if (first == '"') {
            return readString();
        }
        if (first == '{' || first == '[') {
            skipNested();
            return "";
        }
        Matcher literal = LITERAL.matcher(source).region(at, source.length());
        if (!literal.lookingAt()) {
            throw malformed();
        }
        at = literal.end();
        return literal.group().equals("null") ? "" : literal.group();
    }

    private void skipNested() throws ParseException {
        int depth = 0;
        do {
            if (peek() == '"') {
                readString();
                continue;
            }
            switch (next()) {
                case '{', '[' -> depth++;
                case '}', ']' -> depth--;
                default -> {}
            }
        } while (depth > 0);
    }

    private String readString() throws ParseException {
        expect('"');
        StringBuilder text = new StringBuilder();
        for (char c = next(); c != '"'; c = next()) {
            text.append(c == '\\' ? readEscape() : c);
        }
        return text.toString();
    }

    private char readEscape() throws ParseException {
        char kind = next();
        if (kind != 'u') {
            int index = "bfnrt".indexOf(kind);
            return index < 0 ? kind : "\b\f\n\r\t".charAt(index);
        }
        int code = 0;
        for (int i = 0; i < 4; i++) {
            char digit = next();
            if (!HexFormat.isHexDigit(digit)) {
                throw malformed();
            }
            code = code << 4 | HexFormat.fromHexDigit(digit);
        }
        return (char) code;
    }

    private void expect(char wanted) throws ParseException {
        if (!accept(wanted)) {
            throw malformed();
        }
    }

    private boolean accept(char wanted) throws ParseException {
        boolean isNext = peek() == wanted;
        at += isNext ? 1 : 0;
        return isNext;
    }

    private char peek() throws ParseException {
        while (Character.isWhitespace(next())) {}
        return source.charAt(--at);
    }

    private char next() throws ParseException {
        if (at == source.length()) {
            throw malformed();
        }
        return source.charAt(at++);
    }

    private ParseException malformed() {
        return new ParseException("it is not a JSON object", at);
    }
}

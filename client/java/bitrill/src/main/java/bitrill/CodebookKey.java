package bitrill;

import java.nio.ByteBuffer;
import java.util.HexFormat;

/**
 * What a header or a tagged record holds in place of its codebook.
 *
 * @param isBuiltin whether the key is one byte long, rather than four
 * @param value a built-in codebook's index, or the first four bytes of another's id
 */
record CodebookKey(boolean isBuiltin, int value) {
    static CodebookKey of(Codebook codebook) {
        int index = Builtins.indexOf(codebook);
        return index >= 0
                ? new CodebookKey(true, index)
                : new CodebookKey(false, HexFormat.fromHexDigits(codebook.idPrefix()));
    }

    static int size(boolean isBuiltin) {
        return isBuiltin ? 1 : 4;
    }

    static CodebookKey read(boolean isBuiltin, byte[] bytes, int at) {
        int value = isBuiltin ? bytes[at] & 0xFF : ByteBuffer.wrap(bytes).getInt(at);
        return new CodebookKey(isBuiltin, value);
    }

    void write(ByteBuffer output) {
        if (isBuiltin) {
            output.put((byte) value);
        } else {
            output.putInt(value);
        }
    }

    Codebook resolve(CodebookFinder finder) throws BitrillException {
        if (isBuiltin) {
            return Builtins.at(value);
        }
        String prefix = HexFormat.of().toHexDigits(value);
        Codebook found = finder.find(prefix).orElse(null);
        if (found == null || !found.id().startsWith(prefix)) {
            throw new UnknownCodebookException(
                    ("missing codebook %1$s: pass its file, or fetch it from the registry that"
                                    + " holds it with `bitrill codebook pull %1$s --server ADDR`")
                            .formatted(prefix));
        }
        return found;
    }
}

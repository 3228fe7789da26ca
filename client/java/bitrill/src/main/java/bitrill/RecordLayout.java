package bitrill;

import bitrill.internal.Model;
import java.nio.ByteBuffer;

/**
 * What comes before and after a record's body. docs/format/README.md specifies it.
 *
 * @param tagged whether records name their coder and codebook
 * @param checksum whether records must end in a CRC
 */
record RecordLayout(boolean tagged, boolean checksum) {
    // The first byte of a tagged record.
    private static final int CODER_MASK = 0x1F;
    private static final int NO_CODER = 0x1F;
    private static final int BUILTIN_FLAG = 0x20;
    private static final int CHECKSUM_FLAG = 0x40;
    private static final int LONG_FLAG = 0x80;

    /** The forms of a body, with the byte that announces each in a bare record. */
    enum Form {
        LONG(0xA5),
        CODED(0xA6),
        STORED(0xA7);

        private final byte escape;

        Form(int escape) {
            this.escape = (byte) escape;
        }

        /** Returns null if this is no escape byte, but the start of a payload. */
        private static Form announcedBy(byte first) {
            if (first == CODED.escape) {
                return CODED;
            }
            return first == LONG.escape ? LONG : first == STORED.escape ? STORED : null;
        }
    }

    /** What a record's first bytes say. {@code coder} and {@code key} are null unless named. */
    record Head(int size, Form form, boolean hasChecksum, Coder coder, CodebookKey key) {}

    /** Returns the record of a message. {@code coded} is its body, or null to store it. */
    byte[] wrap(RecordModel model, byte[] message, byte[] coded) {
        byte[] body = coded == null ? message : coded;
        Form form =
                coded == null
                        ? Form.STORED
                        : message.length > Model.MAX_BLOCK ? Form.LONG : Form.CODED;
        int headSize = headSize(model, form, body);
        int crcSize = checksum ? Wire.CRC_SIZE : 0;
        ByteBuffer record = ByteBuffer.allocate(headSize + body.length + crcSize);
        if (tagged) {
            putTag(record, model, form);
        } else if (headSize > 0) {
            record.put(form.escape);
        }
        record.put(body);
        if (checksum) {
            Wire.putCrc(record, Wire.crcOf(message, message.length));
        }
        return record.array();
    }

    Head readHead(byte[] record) throws BitrillException {
        if (record.length == 0) {
            throw new TruncatedException("truncated record: it is empty");
        }
        if (tagged) {
            return readTag(record);
        }
        Form form = Form.announcedBy(record[0]);
        return new Head(
                form == null ? 0 : 1, form == null ? Form.CODED : form, checksum, null, null);
    }

    int endOfBody(byte[] record, Head head) throws BitrillException {
        if (checksum && !head.hasChecksum()) {
            throw new ChecksumException("this record has no checksum, and the codec requires one");
        }
        int end = record.length - (head.hasChecksum() ? Wire.CRC_SIZE : 0);
        if (end < head.size()) {
            throw new TruncatedException("truncated record: it ends before its checksum does");
        }
        return end;
    }

    private int headSize(RecordModel model, Form form, byte[] body) {
        if (tagged) {
            return form == Form.STORED ? 1 : 1 + CodebookKey.size(model.key.isBuiltin());
        }
        return form != Form.CODED || body.length == 0 || Form.announcedBy(body[0]) != null ? 1 : 0;
    }

    private void putTag(ByteBuffer record, RecordModel model, Form form) {
        int flags = (checksum ? CHECKSUM_FLAG : 0) | (form == Form.LONG ? LONG_FLAG : 0);
        if (form == Form.STORED) {
            record.put((byte) (NO_CODER | flags));
        } else {
            record.put(
                    (byte) (model.coder.id | flags | (model.key.isBuiltin() ? BUILTIN_FLAG : 0)));
            model.key.write(record);
        }
    }

    private static Head readTag(byte[] record) throws BitrillException {
        int tag = record[0] & 0xFF;
        boolean hasChecksum = (tag & CHECKSUM_FLAG) != 0;
        if ((tag & CODER_MASK) == NO_CODER) {
            if ((tag & (BUILTIN_FLAG | LONG_FLAG)) != 0) {
                throw new ReservedValueException(
                        "not a tagged record: its first byte, 0x%02x, is reserved".formatted(tag));
            }
            return new Head(1, Form.STORED, hasChecksum, null, null);
        }
        Coder coder = Coder.withId(tag & CODER_MASK);
        boolean isBuiltin = (tag & BUILTIN_FLAG) != 0;
        int size = 1 + CodebookKey.size(isBuiltin);
        if (record.length < size) {
            throw new TruncatedException("truncated record: it ends inside its header");
        }
        Form form = (tag & LONG_FLAG) != 0 ? Form.LONG : Form.CODED;
        return new Head(size, form, hasChecksum, coder, CodebookKey.read(isBuiltin, record, 1));
    }
}

"""unix-z.md: the files of Unix compress."""

from copy import copy

from .conventions import ByteReader
from .errors import ReservedValueError, TruncatedError
from .lzw import CodeReader, Dictionary

MAGIC = bytes.fromhex("1F 9D")
BLOCK_MODE, RESERVED, MAX_BITS = 0x80, 0x60, 0x1F
CLEAR = 256


def expand(file):
    header = ByteReader(file)
    header.take(len(MAGIC))
    flags = header.byte()
    if flags & RESERVED or not 9 <= flags & MAX_BITS <= 16:
        raise ReservedValueError("flags")
    dictionary = Dictionary(flags & MAX_BITS)
    if flags & BLOCK_MODE:
        dictionary.phrases.append(None)  # takes the code of CLEAR

    reader = GroupReader(header.rest())
    data, code, just_cleared = bytearray(), None, False
    while True:
        nine_bits_are_used_up = dictionary.max_bits == 9 and dictionary.is_full
        dictionary.add_open(code)
        reader.set_width(reader.width_past_nine() if nine_bits_are_used_up else dictionary.width)
        if reader.left < reader.width:
            break
        code = reader.next_code()
        just_cleared = flags & BLOCK_MODE and code == CLEAR
        if just_cleared:
            reader.skip_padding()
            dictionary.cut_back(CLEAR + 1)
            code = None
        else:
            data += dictionary.look_up(code)
    if just_cleared or (reader.left >= 8 and reader.code(reader.left)):
        raise TruncatedError("the last code is missing")
    return bytes(data)


class GroupReader(CodeReader):
    """Codes travel in groups of eight of one width."""

    def __init__(self, data):
        super().__init__(data)
        self.width = 9
        self.codes_in_group = 0
        self.widens = None

    def next_code(self):
        self.codes_in_group = (self.codes_in_group + 1) % 8
        return self.code(self.width)

    def skip_padding(self):
        self.position += -self.codes_in_group % 8 * self.width
        self.codes_in_group = 0

    def set_width(self, width):
        if width != self.width:
            self.skip_padding()
            self.width = width

    def width_past_nine(self):
        """The width once a 9-bit dictionary is full. The first answer holds for the whole file."""
        if self.widens is None:
            ahead = copy(self)
            ahead.skip_padding()
            self.widens = ahead.reads_as_ten_bits()
        return 10 if self.widens else 9

    def reads_as_ten_bits(self):
        codes, telling = [], 0
        while len(codes) < 2048 and self.left >= 10:
            codes.append(self.code(10))
            telling += codes[-1] != 0
            if codes[-1] >= 512:
                return False
            if telling == 48 or (codes[-1] == CLEAR and telling > 8):
                return True
        if len(codes) >= 48 or telling > 8:
            return telling > 1
        left = self.left
        return left >= 0 and not self.code(left) and (left < 8 or codes[-1:] == [0])

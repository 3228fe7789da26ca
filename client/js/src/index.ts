export { Codebook, type Codebooks } from "./codebook.js";
export { compress, type CompressOptions, Compressor } from "./compressor.js";
export { decompress, Decompressor, type ExpandOptions } from "./decompressor.js";
export {
  BitrillError,
  ChecksumError,
  CorruptDataError,
  InvalidCodebookError,
  LimitError,
  OptionError,
  ReservedValueError,
  TrailingDataError,
  TruncatedError,
  UnknownCodebookError,
  UnknownCoderError,
  UnknownFormatError,
  UnknownVersionError,
} from "./errors.js";
export { RecordCodec, type RecordOptions } from "./records.js";
export { CompressStream, ExpandStream, type ExpandStreamOptions } from "./streams.js";
export type { SocketOptions } from "./websocket/coding.js";
export { BitrillSocket } from "./websocket/socket.js";

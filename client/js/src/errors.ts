// The classes of the Python library. Each states its name, since a minifier changes a class's own.

/** Base of every error about data, codebooks or options. */
export class BitrillError extends Error {
  override name = "BitrillError";
}
/** The caller named a coder, an option or a value that does not exist. */
export class OptionError extends BitrillError {
  override name = "OptionError";
}
/** The data needs more output or memory than the caller allows. */
export class LimitError extends BitrillError {
  override name = "LimitError";
}
/** The input is not a Bitrill stream. */
export class UnknownFormatError extends BitrillError {
  override name = "UnknownFormatError";
}
/** The frame has a format version that this release does not read. */
export class UnknownVersionError extends BitrillError {
  override name = "UnknownVersionError";
}
/** The data names a coder that only the Python library has, or a newer one. */
export class UnknownCoderError extends BitrillError {
  override name = "UnknownCoderError";
}
/** The data uses a bit or a value that the format reserves. */
export class ReservedValueError extends BitrillError {
  override name = "ReservedValueError";
}
/** The data breaks a rule of the format. */
export class CorruptDataError extends BitrillError {
  override name = "CorruptDataError";
}
/** The expanded bytes are not the ones that were compressed. */
export class ChecksumError extends CorruptDataError {
  override name = "ChecksumError";
}
/** The input ended before the stream did. */
export class TruncatedError extends BitrillError {
  override name = "TruncatedError";
}
/** A finished stream is followed by bytes that do not start another. */
export class TrailingDataError extends BitrillError {
  override name = "TrailingDataError";
}
/** A codebook's file is not usable. */
export class InvalidCodebookError extends BitrillError {
  override name = "InvalidCodebookError";
}
/** The codebook that the data or the caller names is not at hand. */
export class UnknownCodebookError extends BitrillError {
  override name = "UnknownCodebookError";
}

const CLASSES: Partial<Record<string, typeof BitrillError>> = {
  OptionError,
  LimitError,
  UnknownFormatError,
  UnknownVersionError,
  UnknownCoderError,
  ReservedValueError,
  CorruptDataError,
  ChecksumError,
  TruncatedError,
  TrailingDataError,
  InvalidCodebookError,
  UnknownCodebookError,
};

/** @internal */
export function errorNamed(name: string, message: string): BitrillError {
  return new (CLASSES[name] ?? BitrillError)(message);
}

// The classes of the Python client.
import { BitrillError, UnknownCodebookError } from "../errors.js";

/** Base of the errors that come from using a server. */
export class ServiceError extends BitrillError {
  override name = "ServiceError";
}
/** The server cannot be reached, is slow or is busy. A later call may succeed. */
export class UnavailableError extends ServiceError {
  override name = "UnavailableError";
}
/** The token is missing or unknown, or lacks a scope. */
export class AccessError extends ServiceError {
  override name = "AccessError";
}
/** The codebook is retired, so it cannot be used to compress new data. */
export class RetiredCodebookError extends ServiceError {
  override name = "RetiredCodebookError";
}
/** The codebook was permanently deleted from its registry. */
export class PurgedCodebookError extends UnknownCodebookError {
  override name = "PurgedCodebookError";
}

/** Compression for small messages: streams, records and codebooks. */
module bitrill {
    exports bitrill;
}

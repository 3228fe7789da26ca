/** Compression for small messages: streams, records and codebooks. */
module bitrill {
    requires java.net.http;

    exports bitrill;
    exports bitrill.registry;
}

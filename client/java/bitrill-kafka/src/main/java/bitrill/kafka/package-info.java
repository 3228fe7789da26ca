/**
 * Compresses each Kafka value by itself, with a codebook from the registry. Every class here wraps
 * another of its kind, and is set up from properties:
 *
 * <pre>
 * value.serializer=bitrill.kafka.BitrillSerializer
 * bitrill.registry.url=http://127.0.0.1:8080
 * bitrill.codebook=orders
 * bitrill.inner=org.apache.kafka.common.serialization.StringSerializer
 * </pre>
 *
 * <p>docs/guides/java-kafka.md lists all the properties.
 */
package bitrill.kafka;

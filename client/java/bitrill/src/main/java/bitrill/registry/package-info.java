/**
 * A client of the codebook registry's HTTP API. Start with {@link bitrill.registry.Registry}.
 *
 * <p>It logs through {@link System.Logger}, under the name {@code bitrill.registry}.
 */
package bitrill.registry;

# Envoy in front of two replicas that share a PostgreSQL registry.
# docs/guides/deployment.md shows how to make the two files under secrets/.
name: bitrill

services:
  envoy:
    image: envoyproxy/envoy:distroless-v1.40-latest
    command: [--config-path, /etc/envoy/envoy.yaml, --disable-hot-restart]
    volumes:
      - ./envoy.yaml:/etc/envoy/envoy.yaml:ro
    ports:
      - 127.0.0.1:50051:50051
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on:
      bitrill:
        condition: service_healthy

  bitrill:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      BITRILL_REGISTRY: postgresql://bitrill@postgres/bitrill
      BITRILL_AUTH_FILE: /run/secrets/tokens
      BITRILL_MAX_MEMORY: 1GiB
      BITRILL_METRICS_LISTEN: 0.0.0.0:9464
      # The upstreams for relays, if any: see docs/guides/relay.md.
      BITRILL_ROUTE: ${BITRILL_ROUTE:-}
      # Time for Envoy's health check to see that this replica is stopping.
      BITRILL_SHUTDOWN_DELAY: 2s
      BITRILL_SHUTDOWN_GRACE: 20s
    env_file: secrets/postgres.env
    secrets: [tokens]
    deploy:
      replicas: 2
      resources:
        limits:
          memory: 1536M
    stop_grace_period: 30s
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: bitrill
    env_file: secrets/postgres.env
    volumes:
      - registry:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image runs a server on a socket alone while it first sets up.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bitrill]
      interval: 2s
      retries: 30
    restart: unless-stopped

secrets:
  tokens:
    file: secrets/tokens

volumes:
  registry:

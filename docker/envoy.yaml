# Spreads calls over every address of the name `bitrill`: the replicas of the compose file, or
# the pods of the headless Kubernetes service.
admin:
  address:
    socket_address: {address: 127.0.0.1, port_value: 9901}

static_resources:
  listeners:
    - name: grpc
      address:
        socket_address: {address: 0.0.0.0, port_value: 50051}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: grpc
                codec_type: HTTP2
                # A stream may be quiet for long. The server's own idle timeout ends it.
                stream_idle_timeout: 0s
                http2_protocol_options:
                  # A gRPC client keeps to one connection, and waits in silence when that is full.
                  # So only the replicas set a limit, and past it they answer BUSY.
                  max_concurrent_streams: 1000000
                  # When a replica dies, Envoy resets its streams all at once. By default it takes
                  # 1,000 resets for a flood, and drops the connection with every other stream.
                  max_outbound_control_frames: 100000
                  max_outbound_frames: 200000
                  # Envoy buffers a window for each stalled stream. The connection's window holds
                  # 2,048 of them, so that stalled streams do not stop the others.
                  initial_stream_window_size: 1048576
                  initial_connection_window_size: 2147483647
                  connection_keepalive: {interval: 20s, timeout: 10s}
                route_config:
                  virtual_hosts:
                    - name: bitrill
                      domains: ["*"]
                      routes:
                        - match: {prefix: /, grpc: {}}
                          route:
                            cluster: bitrill
                            # The default would cut a stream 15 seconds after its last request.
                            timeout: 0s
                            # Retry only calls that no replica has accepted, so a relayed request
                            # is never sent twice. Clients resume the others themselves.
                            retry_policy:
                              retry_on: connect-failure,refused-stream,retriable-headers
                              retriable_headers:
                                - {name: bitrill-reason, string_match: {exact: ERROR_REASON_BUSY}}
                              num_retries: 3
                              # Short, since a request that outgrows its buffer meanwhile is lost.
                              retry_back_off: {base_interval: 0.001s}
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                              # A full replica may have the fewest streams, and be picked most.
                              host_selection_retry_max_attempts: 50
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: bitrill
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 2s
      ignore_health_on_host_removal: true
      load_assignment:
        cluster_name: bitrill
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: bitrill, port_value: 50051}
      connect_timeout: 2s
      # Streams differ widely in length, so go by how many each replica has open.
      lb_policy: LEAST_REQUEST
      common_lb_config:
        healthy_panic_threshold: {value: 0}
      health_checks:
        - grpc_health_check: {}
          interval: 1s
          no_traffic_interval: 1s
          timeout: 3s
          healthy_threshold: 1
          unhealthy_threshold: 2
      # The defaults stop at 1,024 streams and 3 retries. These lie above the --max-streams of all
      # replicas together, so that a replica's BUSY always comes first.
      circuit_breakers:
        thresholds:
          - {max_requests: 1000000, max_pending_requests: 1000000, max_retries: 1000000}
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options:
              # Past this Envoy opens another connection, up to 1,024 of them.
              max_concurrent_streams: 1024
              # As above, for when a client dies.
              max_outbound_control_frames: 10000
              initial_stream_window_size: 1048576
              initial_connection_window_size: 2147483647
              # Notices a replica whose machine vanished without closing its sockets.
              connection_keepalive: {interval: 20s, timeout: 10s}

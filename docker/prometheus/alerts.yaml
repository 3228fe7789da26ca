# Name this file under `rule_files`, or paste its groups into a PrometheusRule.
groups:
  - name: bitrill
    rules:
      - alert: BitrillNearlyFull
        expr: bitrill_fullness > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.instance }} has used {{ $value | humanizePercentage }} of its room for calls.
            Add replicas, or raise --max-memory or --max-streams.

      - alert: BitrillBusy
        expr: >-
          sum by (job, limit) (rate(bitrill_busy_total[5m]))
          / on (job) group_left sum by (job) (rate(bitrill_calls_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls get BUSY from --{{ $labels.limit }}."

      - alert: BitrillRegistryDown
        expr: bitrill_registry_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its registry. Its log has the cause."

      # The last hour against the week before, for classes with at least 1 MB in that hour.
      - alert: BitrillCodebookDrift
        expr: |-
          (
            sum by (job, coder, codebook_class) (
              increase(bitrill_input_bytes_total{direction="compress", codebook_class!=""}[1h])
            ) > 1e6
          )
          / sum by (job, coder, codebook_class) (
            increase(bitrill_output_bytes_total{direction="compress"}[1h])
          )
          * sum by (job, coder, codebook_class) (
            increase(bitrill_output_bytes_total{direction="compress"}[7d] offset 1h)
          )
          / sum by (job, coder, codebook_class) (
            increase(bitrill_input_bytes_total{direction="compress"}[7d] offset 1h)
          )
          < 0.8
        for: 2h
        labels: {severity: info}
        annotations:
          summary: >-
            The ratio of class {{ $labels.codebook_class }} has fallen by over a fifth.
            Train a new version.

      - alert: BitrillCertificateEnding
        expr: bitrill_certificate_seconds_left < 7 * 86400
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The --{{ $labels.file }} of {{ $labels.instance }} has under 7 days left."

      - alert: BitrillReloadFailing
        expr: bitrill_reload_ok == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.instance }} cannot use its changed {{ $labels.files }} files, so the old
            values are still in force. Its log has the cause.

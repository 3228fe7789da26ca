# The sending site: a relay beside an application, or beside an OpenTelemetry Collector.
# docs/guides/relay.md shows how to make the secret. Needs Kubernetes 1.29 or later.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: app}
  template:
    metadata:
      labels: {app.kubernetes.io/name: app}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # The application's own time to stop, and then the relay's --shutdown-grace.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      initContainers:
        - name: relay
          # This makes it a sidecar. It starts before the application and stops after it, so the
          # application can send its last data.
          restartPolicy: Always
          # Point this at where you pushed the image.
          image: registry.example.com/bitrill:1.2.0
          command: [bitrill, relay]
          args:
            # On loopback, so only this pod can reach them.
            - --grpc=127.0.0.1:4317=otlp
            - --http=127.0.0.1:4318=ingest
            - --max-memory=256MiB
            - --shutdown-grace=10s
            - --metrics-listen=0.0.0.0:9464
            - --log-format=json
          env:
            - {name: BITRILL_SERVER, value: "hub.example.com:50051"}
            - {name: BITRILL_TLS, value: "true"}
            - {name: BITRILL_TOKEN_FILE, value: /run/secrets/bitrill/token}
          ports:
            - {name: relay-metrics, containerPort: 9464}
          volumeMounts:
            - {name: token, mountPath: /run/secrets/bitrill, readOnly: true}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          # It does not ask the server, so the application starts even while the link is down.
          startupProbe:
            tcpSocket: {port: 9464}
            periodSeconds: 1
            failureThreshold: 60
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
          env:
            - {name: OTEL_EXPORTER_OTLP_ENDPOINT, value: "http://127.0.0.1:4318"}
            - {name: OTEL_EXPORTER_OTLP_PROTOCOL, value: http/protobuf}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
      volumes:
        - name: token
          secret:
            secretName: bitrill-relay
            defaultMode: 0440

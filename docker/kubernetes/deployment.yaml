apiVersion: apps/v1
kind: Deployment
metadata:
  name: bitrill
spec:
  # The autoscaler sets the number of replicas.
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # Links would add BITRILL_* variables that are no settings.
      enableServiceLinks: false
      # More than BITRILL_SHUTDOWN_DELAY and BITRILL_SHUTDOWN_GRACE together.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: bitrill
      containers:
        - name: bitrill
          image: bitrill
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          envFrom:
            - configMapRef:
                name: bitrill
          env:
            - name: BITRILL_REGISTRY
              valueFrom:
                secretKeyRef: {name: bitrill, key: registry-url}
          volumeMounts:
            # With a subPath it would never change.
            - {name: tokens, mountPath: /run/secrets/bitrill, readOnly: true}
          resources:
            requests: {cpu: "1", memory: 1536Mi}
            # No CPU limit: throttling would stall every stream in the pod at once.
            limits: {memory: 1536Mi}
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            grpc: {port: 50051}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
      volumes:
        - name: tokens
          secret:
            secretName: bitrill-tokens
            defaultMode: 0440
            items:
              - {key: tokens, path: tokens}

# docs/guides/deployment.md shows how to make the two files under secrets/.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - autoscaler.yaml
  - deployment.yaml
  - disruption-budget.yaml
  - service.yaml

labels:
  - pairs:
      app.kubernetes.io/name: bitrill
    includeSelectors: true

images:
  # Point this at where you pushed the image.
  - name: bitrill
    newName: registry.example.com/bitrill
    newTag: "1.2.0"

# Generated names carry a hash of the content, so a change rolls the pods.
configMapGenerator:
  - name: bitrill
    literals:
      # Keep the memory limit in deployment.yaml 512 MiB above this.
      - BITRILL_MAX_MEMORY=1GiB
      # The default is one for each core of the node, whatever the pod's share.
      - BITRILL_WORKERS=2
      - BITRILL_AUTH_FILE=/run/secrets/bitrill/tokens
      - BITRILL_METRICS_LISTEN=0.0.0.0:9464
      - BITRILL_LOG_FORMAT=json
      # Time for DNS and proxies to drop a stopping pod.
      - BITRILL_SHUTDOWN_DELAY=5s
      - BITRILL_SHUTDOWN_GRACE=20s

secretGenerator:
  - name: bitrill
    files:
      - secrets/registry-url
  # No hash, since the server reads new tokens as it runs.
  - name: bitrill-tokens
    files:
      - secrets/tokens
    options: {disableNameSuffixHash: true}

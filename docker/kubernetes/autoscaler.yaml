apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: bitrill
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: bitrill}
  minReplicas: 2
  maxReplicas: 20
  # Whichever asks for the most replicas decides.
  metrics:
    # Streams fill the memory budget long before the CPU. At a half, one of two replicas can still
    # take the other's streams. It needs an adapter from Prometheus: see docs/guides/deployment.md.
    - type: Pods
      pods:
        metric: {name: bitrill_fullness}
        target: {type: AverageValue, averageValue: 500m}
    # Coarser, but needs no adapter. It lies above an idle replica with full caches.
    - type: Resource
      resource:
        name: memory
        target: {type: AverageValue, averageValue: 512Mi}
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A stream that moves starts with a fresh model, so shed replicas slowly.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - {type: Pods, value: 1, periodSeconds: 120}

apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: lotplan
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: lotplan}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
  behavior:
    # Removing a pod cuts its solves short, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - {type: Pods, value: 1, periodSeconds: 120}

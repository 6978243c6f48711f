apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lotplan
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lotplan}

apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: matchbound
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: matchbound}
  minReplicas: 3
  maxReplicas: 30
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
  behavior:
    # A new pod gets its share only as connections reach their age, so wait that
    # long before adding or removing more.
    scaleUp:
      policies:
        - {type: Percent, value: 100, periodSeconds: 300}
    scaleDown:
      stabilizationWindowSeconds: 600
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: matchbound
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: matchbound}

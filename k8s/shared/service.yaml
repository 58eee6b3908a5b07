# Headless, so that clients see every replica and balance among them.
apiVersion: v1
kind: Service
metadata:
  name: matchbound
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: matchbound}
  ports:
    - {name: grpc, port: 7700, targetPort: grpc}
    - {name: metrics, port: 7790, targetPort: metrics}

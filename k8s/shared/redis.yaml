# Redis holds only rule text. While it is down, replicas go on matching from
# their caches and uploads fail, so one instance serves most sites.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: matchbound-redis
spec:
  serviceName: matchbound-redis
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: matchbound-redis}
  template:
    metadata:
      labels: {app.kubernetes.io/name: matchbound-redis}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7.2
          command: [redis-server]
          # An upload is on the disk before it is acknowledged, and is never evicted.
          args:
            - --port
            - "6379"
            - --dir
            - /data
            - --appendonly
            - "yes"
            - --appendfsync
            - always
            - --maxmemory
            - 512mb
            - --maxmemory-policy
            - noeviction
            - --requirepass
            - $(REDIS_PASSWORD)
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: matchbound-redis, key: password}
          ports:
            - {name: redis, containerPort: 6379}
          resources:
            requests: {cpu: 100m, memory: 1Gi}
            limits: {memory: 1Gi}
          readinessProbe:
            tcpSocket: {port: redis}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: matchbound-redis
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: matchbound-redis}
  ports:
    - {name: redis, port: 6379, targetPort: redis}

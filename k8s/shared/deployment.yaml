apiVersion: apps/v1
kind: Deployment
metadata:
  name: matchbound
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: matchbound}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: matchbound}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "7790"}
    spec:
      automountServiceAccountToken: false
      # The links of the Services would look like settings: MATCHBOUND_...
      enableServiceLinks: false
      # More than --drain-delay and --drain-timeout together.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: matchbound}
      containers:
        - name: matchbound
          image: matchbound
          args:
            - serve
            - --listen=:7700
            - --metrics-listen=:7790
            - --tls-cert=/etc/matchbound/tls/tls.crt
            - --tls-key=/etc/matchbound/tls/tls.key
            - --tokens=/etc/matchbound/tokens/tokens
            # These two together stay within two thirds of GOMEMLIMIT. The rest
            # is for compiles, messages and garbage.
            - --cache-size=512MiB
            - --max-total-flow-memory=640MiB
            - --max-flow-memory=64MiB
            # gRPC clients look for new pods only when a connection ends.
            - --max-connection-age=5m
            - --drain-delay=5s
            - --drain-timeout=25s
            # "matchbound check --traffic" finds the one that your traffic needs.
            - --ceiling=128
            - --log-format=json
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: matchbound-redis, key: password}
            - {name: MATCHBOUND_STORE, value: "redis://:$(REDIS_PASSWORD)@matchbound-redis:6379"}
            # Nine tenths of the memory limit. GOMAXPROCS follows the CPU limit.
            - {name: GOMEMLIMIT, value: 1840MiB}
          ports:
            - {name: grpc, containerPort: 7700}
            - {name: metrics, containerPort: 7790}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          # The kubelet's gRPC probe cannot speak TLS, so these use the metrics port.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/matchbound/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/matchbound/tokens, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: matchbound-tls, defaultMode: 0440}
        - name: tokens
          secret: {secretName: matchbound-tokens, defaultMode: 0440}

apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gateway}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "7790"}
    spec:
      automountServiceAccountToken: false
      # The links of a Service named matchbound would look like its settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # Envoy starts once the rules are compiled, and stops first.
        - name: matchbound
          image: matchbound
          restartPolicy: Always
          args:
            - serve
            - --listen=127.0.0.1:7700
            - --metrics-listen=:7790
            - --store=memory
            - --rules=/etc/matchbound/rules
            - --ext-proc
            # These two together stay within two thirds of GOMEMLIMIT.
            - --cache-size=384MiB
            - --max-total-flow-memory=128MiB
            # "matchbound check --traffic" finds the one that your traffic needs.
            - --ceiling=128
            - --log-format=json
          env:
            - {name: GOMEMLIMIT, value: 900MiB}
          ports:
            - {name: metrics, containerPort: 7790}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 1Gi}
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
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: rules, mountPath: /etc/matchbound/rules, readOnly: true}
      containers:
        - name: envoy
          image: envoyproxy/envoy:v1.40.2
          command: [envoy]
          args: [--config-path, /etc/envoy/envoy.yaml, --concurrency, "2", --disable-hot-restart]
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 256Mi}
          readinessProbe:
            tcpSocket: {port: http}
          lifecycle:
            # Time for the Service to stop sending requests here.
            preStop:
              exec: {command: [sleep, "10"]}
          securityContext: *confined
          volumeMounts:
            - {name: envoy, mountPath: /etc/envoy, readOnly: true}
      volumes:
        - name: envoy
          configMap: {name: gateway-envoy}
        - name: rules
          configMap: {name: gateway-rules}

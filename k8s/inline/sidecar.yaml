apiVersion: apps/v1
kind: Deployment
metadata:
  name: application
spec:
  template:
    metadata:
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "7790"}
    spec:
      # The links of a Service named matchbound would look like its settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      initContainers:
        # The application starts once the rules are compiled, and stops first.
        - name: matchbound
          image: matchbound
          restartPolicy: Always
          args:
            - serve
            - --listen=127.0.0.1:7700
            - --metrics-listen=:7790
            - --store=memory
            - --rules=/etc/matchbound/rules
            - --inline-listen=:8080
            # If the application listens only on loopback, nothing can go around Matchbound.
            - --upstream=http://127.0.0.1:3000
            # Add --trusted-proxies with the network of your ingress, or it is taken for the client.
            - --proxy-destination=10.0.0.1:80
            # These two together stay within two thirds of GOMEMLIMIT.
            - --cache-size=256MiB
            - --max-total-flow-memory=256MiB
            # "matchbound check --traffic" finds the one that your traffic needs.
            - --ceiling=128
            - --log-format=json
          env:
            - {name: GOMEMLIMIT, value: 900MiB}
          ports:
            - {name: judged, containerPort: 8080}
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
          securityContext:
            runAsUser: 65532
            runAsGroup: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: rules, mountPath: /etc/matchbound/rules, readOnly: true}
      volumes:
        - name: rules
          configMap: {name: application-rules}

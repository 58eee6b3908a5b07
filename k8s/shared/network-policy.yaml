# Pods labelled matchbound-client=true, in any namespace, may call the service,
# and the namespace "monitoring" may scrape it. It reaches only Redis and DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: matchbound
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: matchbound}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {matchbound-client: "true"}
      ports:
        - {port: 7700}
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 7790}
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: matchbound-redis}
      ports:
        - {port: 6379}
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: matchbound-redis
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: matchbound-redis}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: matchbound}
      ports:
        - {port: 6379}

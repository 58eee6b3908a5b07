# One engine for many sensors: replicas behind a headless Service, with their
# rulesets in Redis. docs/deploy.md shows how to make the three Secrets first.
#
#     kubectl apply -k k8s/shared
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: matchbound

resources:
  - deployment.yaml
  - service.yaml
  - scaling.yaml
  - redis.yaml
  - network-policy.yaml

# Name the image that you built from the Dockerfile.
images:
  - name: matchbound
    newName: matchbound
    newTag: local

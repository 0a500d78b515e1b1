# Workers and the API, for a Kafka and a Redis that you run. See docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - settings.yaml
  - worker.yaml
  - api.yaml
images:
  - name: stream-ir
    newName: registry.example.com/stream-ir
    newTag: 1.0.0

# kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/deployment.yaml
  - kubernetes/service.yaml
images:
  - name: stream-dsssp # add newName for the registry you push to
    newTag: 0.3.0
configMapGenerator:
  - name: stream-dsssp
    files:
      - example/dsssp.toml
      - example/roads.csv

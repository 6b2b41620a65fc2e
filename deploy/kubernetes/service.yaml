apiVersion: v1
kind: Service
metadata:
  name: stream-dsssp
  labels:
    app.kubernetes.io/name: stream-dsssp
spec:
  # Headless: a worker answers only for its own networks, so callers need each one's address.
  clusterIP: None
  # Prometheus must reach unready workers too, since their metrics say what is wrong.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: stream-dsssp
  ports:
    - {name: http, port: 9464, targetPort: http}

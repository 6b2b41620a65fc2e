apiVersion: v1
kind: Service
metadata:
  name: stream-dsssp
  labels:
    app.kubernetes.io/name: stream-dsssp
spec:
  # Headless: a worker answers only for its own networks, so callers need each one's address.
  clusterIP: None
  # An unready worker's metrics say why it is unready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: stream-dsssp
  ports:
    - {name: http, port: 9464, targetPort: http}

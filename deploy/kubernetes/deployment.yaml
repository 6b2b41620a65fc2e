apiVersion: apps/v1
kind: Deployment
metadata:
  name: stream-dsssp
spec:
  replicas: 2 # workers share the networks; one without a network stands by
  selector:
    matchLabels:
      app.kubernetes.io/name: stream-dsssp
  template:
    metadata:
      labels:
        app.kubernetes.io/name: stream-dsssp
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: stream-dsssp
          args: [run]
          env:
            - {name: DSSSP_CONFIG, value: /etc/stream-dsssp/dsssp.toml}
            - {name: DSSSP_BOOTSTRAP_SERVERS, value: "kafka:9092"}
          envFrom:
            - secretRef: {name: stream-dsssp, optional: true}
          ports:
            - {name: http, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          # This is not /readyz, since restarting the worker would not end a broker's outage.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/stream-dsssp, readOnly: true}
      volumes:
        - name: config
          configMap: {name: stream-dsssp}

# Workers and the desk for Kubernetes. Set the image and the brokers, and make the secrets that are
# mounted below. The desk's Kafka user only needs to read.
#
#   kubectl create secret generic ealp-kafka --from-file=username --from-file=password
#   kubectl create secret generic ealp-desk-kafka --from-file=desk/username --from-file=desk/password
#   kubectl create secret generic ealp-desk --from-literal=token="$(openssl rand -hex 16)"
apiVersion: v1
kind: ConfigMap
metadata:
  name: ealp
data:
  ealp.toml: |
    [kafka]
    brokers = "kafka:9093"

    [kafka.properties]
    security.protocol = "sasl_ssl"
    sasl.mechanism = "SCRAM-SHA-512"
    sasl.username.file = "/run/secrets/kafka/username"
    sasl.password.file = "/run/secrets/kafka/password"

    [http]
    listen = "0.0.0.0:9464"

    [log]
    format = "json"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ealp
  labels: &labels
    app.kubernetes.io/name: ealp
spec:
  # Workers share the input's partitions, so any beyond their number stand by.
  replicas: 2
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # The worker needs up to 10 s to finish its transactions and leave the group.
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: ealp:0.1.0
          args: [run, --config, /etc/ealp/ealp.toml]
          ports:
            - name: http
              containerPort: 9464
          # /health stays good while brokers are away and during a restore, when a restart would
          # not help.
          livenessProbe:
            httpGet:
              path: /health
              port: http
            timeoutSeconds: 5
          readinessProbe:
            httpGet:
              path: /ready
              port: http
            periodSeconds: 5
          # Memory grows with the orders held within book.retention. Leave room for one worker to
          # hold every partition.
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: settings
              mountPath: /etc/ealp
              readOnly: true
            - name: credentials
              mountPath: /run/secrets/kafka
              readOnly: true
      volumes:
        - name: settings
          configMap:
            name: ealp
        - name: credentials
          secret:
            secretName: ealp-kafka
            defaultMode: 0440
---
apiVersion: v1
kind: Service
metadata:
  name: ealp
  labels:
    app.kubernetes.io/name: ealp
spec:
  clusterIP: None
  # A worker that is not ready is the one whose metrics are wanted most.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: ealp
  ports:
    - name: http
      port: 9464
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ealp
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ealp
---
# The desk pages for the whole group: `kubectl port-forward service/ealp-desk 9465`.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ealp-desk
  labels: &desk
    app.kubernetes.io/name: ealp-desk
spec:
  serviceName: ealp-desk
  replicas: 1
  selector:
    matchLabels: *desk
  template:
    metadata:
      labels: *desk
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: desk
          image: ealp:0.1.0
          args: [desk, --config, /etc/ealp/ealp.toml]
          env:
            - {name: EALP_DESK__LISTEN, value: "0.0.0.0:9465"}
            - {name: EALP_DESK__TOKEN_FILE, value: /run/secrets/desk/token}
            - {name: EALP_DESK__INDEX, value: /var/lib/ealp/desk.sqlite}
          ports:
            - {name: desk, containerPort: 9465}
          # The page itself says when it is behind, so it is served as soon as it listens.
          readinessProbe:
            tcpSocket: {port: desk}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/ealp, readOnly: true}
            - {name: credentials, mountPath: /run/secrets/kafka, readOnly: true}
            - {name: token, mountPath: /run/secrets/desk, readOnly: true}
            - {name: index, mountPath: /var/lib/ealp}
      volumes:
        - name: settings
          configMap: {name: ealp}
        - name: credentials
          secret: {secretName: ealp-desk-kafka, defaultMode: 0440}
        - name: token
          secret: {secretName: ealp-desk, defaultMode: 0440}
  volumeClaimTemplates:
    - metadata:
        name: index
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: ealp-desk
spec:
  selector:
    app.kubernetes.io/name: ealp-desk
  ports:
    - {name: desk, port: 9465, targetPort: desk}

# The REST service. Its token is the Secret torusphase-token, which you create.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: torusphase-studies
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: torusphase-service
spec:
  replicas: 1
  # A data folder has one service, so the old one must end before the new one starts.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: torusphase, role: service}
  template:
    metadata:
      labels: {app: torusphase, role: service}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: service
          image: torusphase:local
          args: [torusphase, serve, --data=/data, --host=0.0.0.0, --port=8000, "--scheduler=tcp://torusphase-scheduler:8786"]
          env:
            - name: TORUSPHASE_TOKEN
              valueFrom:
                secretKeyRef: {name: torusphase-token, key: token}
          ports:
            - {name: http, containerPort: 8000}
          volumeMounts:
            - {name: studies, mountPath: /data}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      volumes:
        - name: studies
          persistentVolumeClaim: {claimName: torusphase-studies}
---
apiVersion: v1
kind: Service
metadata:
  name: torusphase
spec:
  selector: {app: torusphase, role: service}
  ports:
    - {name: http, port: 8000, targetPort: http}

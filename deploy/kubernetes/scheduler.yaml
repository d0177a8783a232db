# The Dask scheduler. It keeps nothing that matters, so it may be restarted at any time.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: torusphase-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: torusphase, role: scheduler}
  template:
    metadata:
      labels: {app: torusphase, role: scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduler
          image: torusphase:local
          args: [dask, scheduler, --host=$(POD_IP), --port=8786, --no-dashboard, "--dashboard-address=127.0.0.1:8787"]
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - {name: DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL, value: 60s}
          ports:
            - {name: dask, containerPort: 8786}
          livenessProbe:
            exec:
              command: [python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]
            initialDelaySeconds: 30
            periodSeconds: 20
            timeoutSeconds: 15
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: torusphase-scheduler
spec:
  selector: {app: torusphase, role: scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}

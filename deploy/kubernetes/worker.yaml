# One core each. They may be scaled, evicted or run on spot nodes in the middle of a study.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: torusphase-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: torusphase, role: worker}
  template:
    metadata:
      labels: {app: torusphase, role: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: torusphase:local
          args:
            - dask
            - worker
            - tcp://torusphase-scheduler:8786
            - --host=$(POD_IP)
            - --nworkers=1
            - --nthreads=1
            - --memory-limit=0
            - --no-dashboard
            - --dashboard-address=127.0.0.1:8790
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}

# The scheduler and the workers run any code that they are sent, so only torusphase's own pods may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: torusphase-cluster
spec:
  podSelector:
    matchLabels: {app: torusphase}
    matchExpressions:
      - {key: role, operator: In, values: [scheduler, worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: torusphase}

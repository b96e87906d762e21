# Countersign on Kubernetes, with PostgreSQL and Redis elsewhere. Make the Secret first:
#
#   kubectl create secret generic countersign --from-env-file=.env
#
# Then put in your own image, host name and ingress classes.
# For each upgrade, delete the Job, apply, and wait for it.
apiVersion: v1
kind: List
items:
  - apiVersion: batch/v1
    kind: Job
    metadata: {name: countersign-migrate}
    spec:
      template:
        spec:
          restartPolicy: OnFailure
          containers:
            - &container
              name: countersign
              image: images.example/countersign:0.1.0
              args: [migrate]
              envFrom: [{secretRef: {name: countersign}}]
              securityContext:
                runAsNonRoot: true
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts: [{name: tmp, mountPath: /tmp}]
              resources:
                requests: {cpu: 250m, memory: 300Mi}
                limits: {memory: 1Gi}
          volumes: &volumes
            - {name: tmp, emptyDir: {}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: countersign-web}
    spec:
      replicas: 2
      selector: {matchLabels: {app: countersign-web}}
      template:
        metadata: {labels: {app: countersign-web}}
        spec:
          containers:
            - <<: *container
              args: [web, --bind, "0.0.0.0:8000"]
              ports: [{containerPort: 8000}]
              startupProbe: {httpGet: {path: /healthz, port: 8000}, periodSeconds: 2, failureThreshold: 30}
              livenessProbe: {httpGet: {path: /healthz, port: 8000}, timeoutSeconds: 5}
              readinessProbe: {httpGet: {path: /readyz, port: 8000}, timeoutSeconds: 5}
          volumes: *volumes

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: countersign-worker}
    spec:
      replicas: 2
      selector: {matchLabels: {app: countersign-worker}}
      template:
        metadata: {labels: {app: countersign-worker}}
        spec:
          containers:
            - <<: *container
              args: [worker]
          volumes: *volumes

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: countersign-beat}
    spec:
      replicas: 1
      selector: {matchLabels: {app: countersign-beat}}
      template:
        metadata: {labels: {app: countersign-beat}}
        spec:
          containers:
            - <<: *container
              args: [beat]
          volumes: *volumes

  - apiVersion: v1
    kind: Service
    metadata: {name: countersign}
    spec:
      selector: {app: countersign-web}
      ports: [{port: 80, targetPort: 8000}]

  # For parties and for Microsoft. Turn this controller's access log off: an answer page's path holds its token.
  - apiVersion: networking.k8s.io/v1
    kind: Ingress
    metadata: {name: countersign-public}
    spec:
      ingressClassName: public
      tls: [{hosts: [countersign.tpa.example], secretName: countersign-tls}]
      rules:
        - host: countersign.tpa.example
          http:
            paths:
              - path: /answer/
                pathType: Prefix
                backend: {service: {name: countersign, port: {number: 80}}}
              - path: /webhooks/graph-mail
                pathType: Exact
                backend: {service: {name: countersign, port: {number: 80}}}

  # For staff and your own programs.
  - apiVersion: networking.k8s.io/v1
    kind: Ingress
    metadata: {name: countersign}
    spec:
      ingressClassName: internal
      tls: [{hosts: [countersign.tpa.example], secretName: countersign-tls}]
      rules:
        - host: countersign.tpa.example
          http:
            paths:
              - path: /
                pathType: Prefix
                backend: {service: {name: countersign, port: {number: 80}}}

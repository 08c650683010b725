apiVersion: apps/v1
kind: Deployment
metadata: { name: prefect }
spec:
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: prefect }
  template:
    metadata:
      labels: { app: prefect }
    spec:
      automountServiceAccountToken: false
      # Kubernetes would set PREFECT_PORT and the like, which Prefect would take for its own settings.
      enableServiceLinks: false
      containers:
        - name: main
          image: codawatch
          args: [prefect, server, start, --host, 0.0.0.0]
          env:
            - { name: PREFECT_SERVER_UI_API_URL, value: /api }
            - { name: PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED, value: "events,flow_runs" }
            - name: PREFECT_SERVER_DATABASE_CONNECTION_URL
              valueFrom: { secretKeyRef: { name: prefect, key: database-url } }
            - name: PREFECT_SERVER_API_AUTH_STRING
              valueFrom: { secretKeyRef: { name: prefect, key: auth } }
          ports: [{ name: http, containerPort: 4200 }]
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { cpu: "1", memory: 1Gi }
          startupProbe: { httpGet: { path: /api/health, port: http }, failureThreshold: 30 }
          readinessProbe: { httpGet: { path: /api/ready, port: http }, timeoutSeconds: 5 }
          livenessProbe: { httpGet: { path: /api/health, port: http }, timeoutSeconds: 5 }
---
apiVersion: v1
kind: Service
metadata: { name: prefect }
spec:
  selector: { app: prefect }
  ports: [{ port: 4200, targetPort: http }]

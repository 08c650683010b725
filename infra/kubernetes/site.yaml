apiVersion: apps/v1
kind: Deployment
metadata: { name: site }
spec:
  selector:
    matchLabels: { app: site }
  template:
    metadata:
      labels: { app: site }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: main
          image: codawatch
          args: [codawatch, serve, -c, /config/codawatch.toml, --host, 0.0.0.0]
          # Credentials that can only read the store.
          envFrom: [{ secretRef: { name: site } }]
          ports: [{ name: http, containerPort: 8000 }]
          resources:
            requests: { cpu: 50m, memory: 192Mi }
            limits: { cpu: "1", memory: 512Mi }
          readinessProbe: { httpGet: { path: /health, port: http } }
          livenessProbe: { httpGet: { path: /health, port: http }, initialDelaySeconds: 20 }
---
apiVersion: v1
kind: Service
metadata: { name: site }
spec:
  selector: { app: site }
  ports: [{ port: 80, targetPort: http }]

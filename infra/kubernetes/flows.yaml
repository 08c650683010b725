apiVersion: apps/v1
kind: Deployment
metadata: { name: flows }
spec:
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: flows }
  template:
    metadata:
      labels: { app: flows }
      annotations: { codawatch-image: codawatch }
    spec:
      serviceAccountName: flows
      enableServiceLinks: false
      containers:
        - name: main
          image: codawatch
          args: [/opt/codawatch/start-worker, --with-healthcheck]
          envFrom: [{ secretRef: { name: data } }]
          env:
            - { name: CODAWATCH_CONFIG, value: /config/codawatch.toml }
            - name: CODAWATCH_IMAGE
              valueFrom: { fieldRef: { fieldPath: "metadata.annotations['codawatch-image']" } }
            - { name: PREFECT_API_URL, value: "http://prefect:4200/api" }
            - name: PREFECT_API_AUTH_STRING
              valueFrom: { secretKeyRef: { name: prefect, key: auth } }
          ports: [{ name: health, containerPort: 8080 }]
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { cpu: "2", memory: 4Gi }
          startupProbe: { httpGet: { path: /health, port: health }, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /health, port: health }, periodSeconds: 30, timeoutSeconds: 10 }

# What each run asks the Dask operator for. codawatch.toml points here.
# Its containers name no image, and so get the one that the flows run in.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata: { name: codawatch }
spec:
  idleTimeout: 3600
  worker:
    replicas: 1
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: &pod
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB, --no-dashboard]
          envFrom: [{ secretRef: { name: data } }]
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { cpu: "1", memory: 2Gi }
          securityContext: &container
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
  scheduler:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: *pod
      containers:
        - name: scheduler
          args: [dask, scheduler]
          ports:
            - { name: tcp-comm, containerPort: 8786 }
            - { name: http-dashboard, containerPort: 8787 }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { cpu: "1", memory: 2Gi }
          readinessProbe: { httpGet: { path: /health, port: http-dashboard } }
          livenessProbe: { httpGet: { path: /health, port: http-dashboard }, initialDelaySeconds: 30 }
          securityContext: *container
    service:
      type: ClusterIP
      selector: { dask.org/cluster-name: codawatch, dask.org/component: scheduler }
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard }

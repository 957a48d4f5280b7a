# Build the image from deploy/Dockerfile, and push it where the cluster can pull it. The secret
# tenorcube-store holds AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and, if need be, AWS_ENDPOINT_URL.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: tenorcube
spec:
  # The operator deletes a cluster that has idled for this many seconds, as after a driver is killed.
  idleTimeout: 1800
  worker:
    replicas: 4
    spec:
      containers:
        - name: worker
          image: &image registry.bank.example/tenorcube:0.2.0
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --no-dashboard]
          envFrom:
            - secretRef: { name: tenorcube-store }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: *image
          args: [dask, scheduler]
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
            periodSeconds: 5
          resources:
            requests: { cpu: "1", memory: 2Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: tenorcube
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm }
        - { name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard }

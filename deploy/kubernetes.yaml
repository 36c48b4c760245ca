# Replicas on an S3 bucket. Set the image, the bucket and the region, and create the secret
# `kmismatch` first: see docs/deployment.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: kmismatch
  labels:
    app.kubernetes.io/name: kmismatch
spec:
  # The autoscaler owns the number of replicas.
  selector:
    matchLabels:
      app.kubernetes.io/name: kmismatch
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: kmismatch
    spec:
      automountServiceAccountToken: false
      # The links would be variables that start with KMISMATCH_, as the server's settings do.
      enableServiceLinks: false
      # 5 s of preStop, 25 s for running requests, 2 s to clean up, and a margin.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: kmismatch
      containers:
        - name: kmismatch
          image: kmismatch:0.1.0
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: KMISMATCH_STORE
              value: s3://my-bucket/kmismatch
            - name: AWS_REGION
              value: us-east-1
            # Below the size of the volume, past which the pod would be evicted.
            - name: KMISMATCH_CACHE_SIZE
              value: 16GiB
            - name: KMISMATCH_LOG_FORMAT
              value: json
          envFrom:
            - secretRef:
                name: kmismatch
          # The server takes its number of workers and its memory budgets from the limits.
          resources:
            requests:
              cpu: "2"
              memory: 4Gi
              ephemeral-storage: 20Gi
            limits:
              cpu: "2"
              memory: 4Gi
              ephemeral-storage: 20Gi
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 2
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            # After SIGTERM new jobs get 503, so the Service must have dropped the pod by then.
            preStop:
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: copies
              mountPath: /data
      volumes:
        - name: copies
          emptyDir:
            sizeLimit: 18Gi
---
apiVersion: v1
kind: Service
metadata:
  name: kmismatch
  labels:
    app.kubernetes.io/name: kmismatch
spec:
  selector:
    app.kubernetes.io/name: kmismatch
  ports:
    - name: http
      port: 8080
      targetPort: http
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: kmismatch
  labels:
    app.kubernetes.io/name: kmismatch
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: kmismatch
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: kmismatch
  labels:
    app.kubernetes.io/name: kmismatch
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: kmismatch

# Three replicas behind HAProxy, with their texts in SeaweedFS. Only the balancer is published.

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: ${KMISMATCH_S3_KEY:-kmismatch}
  AWS_SECRET_ACCESS_KEY: ${KMISMATCH_S3_SECRET:-change-me}

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Running requests get 25 s to finish, and 2 s more to clean up.
  stop_grace_period: 30s
  restart: unless-stopped

x-replica: &replica
  <<: *confined
  build: ..
  environment:
    <<: *s3-keys
    AWS_ENDPOINT_URL: http://seaweedfs:8333
    KMISMATCH_STORE: s3://texts
    # Without a value, each is passed on only if it is set. An empty key would be refused.
    KMISMATCH_API_KEY:
    KMISMATCH_READ_KEY:
  depends_on: [seaweedfs]

services:
  balancer:
    <<: *confined
    build: haproxy
    ports:
      - "${KMISMATCH_PUBLISH:-127.0.0.1:8080}:8080"
    stop_signal: SIGUSR1
    depends_on: [replica1, replica2, replica3]

  # Each has a volume of its own for copies of the texts. haproxy/haproxy.cfg lists them too.
  replica1:
    <<: *replica
    volumes: ["copies1:/data"]
  replica2:
    <<: *replica
    volumes: ["copies2:/data"]
  replica3:
    <<: *replica
    volumes: ["copies3:/data"]

  seaweedfs:
    image: ${SEAWEEDFS_IMAGE:-chrislusf/seaweedfs:4.48}
    entrypoint: [weed]
    command:
      - mini
      - -dir=/data
      - -bucket=texts
      - -ip=127.0.0.1
      - -ip.bind=0.0.0.0
      - -master.telemetry=false
      - -admin.ui=false
      - -webdav=false
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *s3-keys
    volumes: ["texts:/data"]
    stop_grace_period: 30s
    restart: unless-stopped

volumes:
  texts:
  copies1:
  copies2:
  copies3:

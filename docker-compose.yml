# One server, with a volume for its texts. deploy/ has several behind a balancer.
services:
  kmismatch:
    build: .
    ports:
      - "${KMISMATCH_PUBLISH:-127.0.0.1:8080}:8080"
    environment:
      # Without a value, each is passed on only if it is set. An empty key would be refused.
      - KMISMATCH_API_KEY
      - KMISMATCH_READ_KEY
    volumes:
      - texts:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Running requests get 25 s to finish, and 2 s more to clean up.
    stop_grace_period: 30s
    restart: unless-stopped

volumes:
  texts:

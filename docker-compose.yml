services:
  platoon:
    build: .
    image: platoon
    ports:
      - "127.0.0.1:8080:8080"
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # The service gives running requests 60 s to finish.
    stop_grace_period: 65s

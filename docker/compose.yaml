# docker compose -f docker/compose.yaml up --build
# Only the four web pages are published, and only on this machine's loopback.
name: community-tracker

x-product: &product
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  depends_on:
    kafka:
      condition: service_healthy

x-broker: &broker
  COMMUNITY_TRACKER_BOOTSTRAP_SERVERS: kafka:9092
  COMMUNITY_TRACKER_TOPIC: edges

services:
  kafka:
    image: apache/kafka:4.3.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 10s
      timeout: 20s
      retries: 20

  tracker:
    <<: *product
    command: [run, --window, 180d, --compare-every, 15s, --checkpoint-every, 10s, --alert, "team: size >= 8 and tightness >= 3"]
    environment:
      <<: *broker
      COMMUNITY_TRACKER_HOST: 0.0.0.0
      COMMUNITY_TRACKER_ALLOW_HOST: tracker
      COMMUNITY_TRACKER_ADVERTISE: http://127.0.0.1:9400
      COMMUNITY_TRACKER_ALERTMANAGER: http://alertmanager:9093
      COMMUNITY_TRACKER_STATE_DIR: /state
      COMMUNITY_TRACKER_CHANGES_TOPIC: changes
      COMMUNITY_TRACKER_DEAD_LETTER_TOPIC: dead-letters
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["127.0.0.1:9400:9400"]
    volumes: [state:/state]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9400/readyz')"]
      interval: 10s

  # Downloads the Enron timeline and plays it in about ten minutes. Each start sends it again.
  producer:
    <<: *product
    command: [produce, enron, --events-per-record, "100"]
    environment:
      <<: *broker
      COMMUNITY_TRACKER_SPEED: 2d/s
    restart: "no"

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/community-tracker.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  kafka:
  state:
  prometheus:
  alertmanager:

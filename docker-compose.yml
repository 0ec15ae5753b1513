# A stack to try ealp on: `docker compose up --build`. It is not secured, so every port is
# published on loopback only.
#
#   Grafana     http://localhost:3000
#   Desk page   http://localhost:9465/?token=local-demo-desk-token
#   Prometheus  http://localhost:9090
#   Kafka       localhost:9092
name: ealp

services:
  kafka:
    image: apache/kafka:4.3.1
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://0.0.0.0:9092,STACK://0.0.0.0:19092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # One node holds one copy of each internal topic.
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  # The made-up platform's own topic. The worker creates all of ealp's.
  platform-topic:
    image: apache/kafka:4.3.1
    entrypoint: [/opt/kafka/bin/kafka-topics.sh]
    command:
      - --bootstrap-server=kafka:19092
      - --create
      - --if-not-exists
      - --topic=oms.orders
      - --partitions=4
    depends_on:
      kafka:
        condition: service_healthy

  worker:
    build: .
    command: [run]
    ports:
      - 127.0.0.1:9464:9464
    environment:
      EALP_KAFKA__BROKERS: kafka:19092
      EALP_ALLOCATION__AMENDMENTS: fewest
      EALP_ALLOCATION__ROUNDING: unbiased
      EALP_HTTP__LISTEN: 0.0.0.0:9464
      EALP_SOURCES__OMS__TOPIC: oms.orders
      EALP_SOURCES__OMS__MAP_FILE: /etc/ealp/oms.jq
    volumes:
      - ./config/demo:/etc/ealp:ro
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 15s
    depends_on:
      platform-topic:
        condition: service_completed_successfully

  desk:
    build: .
    command: [desk]
    ports:
      - 127.0.0.1:9465:9465
    environment:
      EALP_KAFKA__BROKERS: kafka:19092
      EALP_DESK__LISTEN: 0.0.0.0:9465
      EALP_DESK__TOKEN: local-demo-desk-token
      EALP_DESK__INDEX: /var/lib/ealp/desk.sqlite
      EALP_SOURCES__OMS__TOPIC: oms.orders
      EALP_SOURCES__OMS__MAP_FILE: /etc/ealp/oms.jq
    volumes:
      - ./config/demo:/etc/ealp:ro
      - desk:/var/lib/ealp
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on:
      platform-topic:
        condition: service_completed_successfully

  # A made-up trading day, in the platform's own JSON. `docker compose stop feed` ends it.
  feed:
    build: .
    command: [demo, --feed, oms.orders]
    environment:
      EALP_KAFKA__BROKERS: kafka:19092
    init: true
    read_only: true
    cap_drop: [ALL]
    depends_on:
      platform-topic:
        condition: service_completed_successfully

  prometheus:
    image: prom/prometheus:v3.13.1
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=0.0.0.0:9090
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./config/prometheus:/etc/prometheus:ro

  grafana:
    image: grafana/grafana:13.1.0
    ports:
      - 127.0.0.1:3000:3000
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/ealp.json
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/var/lib/grafana/dashboards:ro
    depends_on:
      - prometheus

volumes:
  desk:
  kafka:

# The rules expect the scrape job "ealp". Put the address of your copy of the docs before each
# runbook_url.
groups:
  - name: ealp
    rules:
      - alert: EalpDown
        expr: up{job="ealp"} == 0 or absent(up{job="ealp"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A worker is down or cannot be scraped.
          runbook_url: docs/operating.md#ealpdown
      - alert: EalpBrokersUnreachable
        expr: ealp_brokers_reachable == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A worker cannot reach Kafka, so it allocates nothing.
          runbook_url: docs/operating.md#ealpbrokersunreachable
      - alert: EalpNotReady
        expr: ealp_ready == 0 and ealp_brokers_reachable == 1
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: A worker reaches Kafka but has not been ready for 10 minutes.
          runbook_url: docs/operating.md#ealpnotready
      - alert: EalpLagging
        expr: ealp_consumer_lag > 10000
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A partition is more than 10,000 records behind.
          runbook_url: docs/operating.md#ealplagging
      - alert: EalpCommitsFailing
        expr: increase(ealp_aborts_total[5m]) > 10
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Transactions keep failing.
          runbook_url: docs/operating.md#ealpcommitsfailing
      - alert: EalpRebalancing
        expr: increase(ealp_rebalances_total[15m]) > 30
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The group keeps rebalancing.
          runbook_url: docs/operating.md#ealprebalancing
      - alert: EalpOrderWaiting
        expr: ealp_oldest_waiting_order_age_seconds > 900
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A completed order has not been allocated for 15 minutes.
          runbook_url: docs/operating.md#ealporderwaiting
      # `increase` misses what a worker counts before its first scrape, so a series that is new, or of
      # a new process, counts in full.
      - alert: EalpExceptions
        expr: >-
          increase(ealp_exceptions_total[30m]) > 0
          or (ealp_exceptions_total > 0 unless last_over_time(ealp_exceptions_total[1h] offset 30m))
          or (ealp_exceptions_total > 0 and on (job, instance) time() - process_start_time_seconds < 1800)
        labels:
          severity: warning
        annotations:
          summary: An order cannot be allocated as it stands, or differs from what the platform states.
          runbook_url: docs/operating.md#ealpexceptions
      - alert: EalpLedgerUnbalanced
        expr: >-
          increase(ealp_exceptions_total{reason="unbalanced"}[30m]) > 0
          or (ealp_exceptions_total{reason="unbalanced"} > 0 unless last_over_time(ealp_exceptions_total[1h] offset 30m))
          or (ealp_exceptions_total{reason="unbalanced"} > 0 and on (job, instance) time() - process_start_time_seconds < 1800)
        labels:
          severity: critical
        annotations:
          summary: What is booked for an order, or was about to be, is not its live fills.
          runbook_url: docs/operating.md#ealpledgerunbalanced
      - alert: EalpDeadLetters
        expr: >-
          increase(ealp_dead_letters_total[30m]) > 0
          or (ealp_dead_letters_total > 0 unless last_over_time(ealp_dead_letters_total[1h] offset 30m))
          or (ealp_dead_letters_total > 0 and on (job, instance) time() - process_start_time_seconds < 1800)
        labels:
          severity: critical
        annotations:
          summary: An input record could not be applied.
          runbook_url: docs/operating.md#ealpdeadletters
      - alert: EalpPartitionHalted
        expr: ealp_halted_partitions > 0
        labels:
          severity: critical
        annotations:
          summary: A partition has halted, and allocates nothing until a person acts.
          runbook_url: docs/operating.md#ealppartitionhalted
      - alert: EalpInputBlocked
        expr: ealp_input_blocked_seconds > 120
        labels:
          severity: critical
        annotations:
          summary: A producer's open transaction holds back the input.
          runbook_url: docs/operating.md#ealpinputblocked
      - alert: EalpOrderIdle
        expr: ealp_oldest_idle_order_age_seconds > 3600
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: An order has fills and no completion, and has had no event for an hour.
          runbook_url: docs/operating.md#ealporderidle
      - alert: EalpTopicLost
        expr: ealp_topic_lost_timestamp_seconds > 0 and time() - ealp_topic_lost_timestamp_seconds < 3600
        labels:
          severity: critical
        annotations:
          summary: An output topic was deleted under a running worker.
          runbook_url: docs/operating.md#ealptopiclost
      - alert: EalpTopicCompacted
        expr: ealp_compacted_topics > 0
        labels:
          severity: critical
        annotations:
          summary: The input or an output topic is compacted, which deletes its records.
          runbook_url: docs/operating.md#ealptopiccompacted
      - alert: EalpSourceStalled
        expr: ealp_source_stalled == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A source cannot be read, so its trades are not allocated.
          runbook_url: docs/operating.md#ealpsourcestalled
      - alert: EalpSourceLagging
        expr: max by (job, source, partition) (ealp_source_lag) > 10000
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A partition of a source is more than 10,000 records behind.
          runbook_url: docs/operating.md#ealpsourcelagging
      - alert: EalpCloseWaiting
        expr: ealp_close_waiting_seconds > 600
        labels:
          severity: critical
        annotations:
          summary: A close has been due for 10 minutes.
          runbook_url: docs/operating.md#ealpclosewaiting
      - alert: EalpUnknownFields
        expr: >-
          increase(ealp_unknown_fields_total[30m]) > 0
          or (ealp_unknown_fields_total > 0 and on (job, instance) time() - process_start_time_seconds < 1800)
        labels:
          severity: warning
        annotations:
          summary: JSON events have fields that are ignored.
          runbook_url: docs/operating.md#ealpunknownfields

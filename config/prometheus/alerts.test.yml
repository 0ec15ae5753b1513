# promtool test rules config/prometheus/alerts.test.yml
#
# In each test all is well for ten minutes, and then it is not.
rule_files:
  - alerts.yml
tests:
  - input_series:
      - { series: 'up{job="ealp"}', values: 1x9 0x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpDown, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, job: ealp }
            exp_annotations:
              summary: A worker is down or cannot be scraped.
              runbook_url: docs/operating.md#ealpdown
  - input_series:
      - { series: 'ealp_brokers_reachable', values: 1x9 0x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpBrokersUnreachable, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpBrokersUnreachable
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A worker cannot reach Kafka, so it allocates nothing.
              runbook_url: docs/operating.md#ealpbrokersunreachable
  - input_series:
      - { series: 'ealp_ready', values: 1x9 0x30 }
      - { series: 'ealp_brokers_reachable', values: 1x40 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpNotReady, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpNotReady
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A worker reaches Kafka but has not been ready for 10 minutes.
              runbook_url: docs/operating.md#ealpnotready
  - input_series:
      - { series: 'ealp_consumer_lag', values: 5x9 20000x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpLagging, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpLagging
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A partition is more than 10,000 records behind.
              runbook_url: docs/operating.md#ealplagging
  - input_series:
      - { series: 'ealp_aborts_total', values: 0x9 5+5x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpCommitsFailing, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpCommitsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Transactions keep failing.
              runbook_url: docs/operating.md#ealpcommitsfailing
  - input_series:
      - { series: 'ealp_rebalances_total', values: 0x9 5+5x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpRebalancing, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpRebalancing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The group keeps rebalancing.
              runbook_url: docs/operating.md#ealprebalancing
  - input_series:
      - { series: 'ealp_oldest_waiting_order_age_seconds', values: 0x9 60+60x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpOrderWaiting, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpOrderWaiting
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A completed order has not been allocated for 15 minutes.
              runbook_url: docs/operating.md#ealporderwaiting
  - input_series:
      - { series: 'ealp_exceptions_total', values: 0x9 1x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpExceptions, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpExceptions
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: An order cannot be allocated as it stands, or differs from what the platform states.
              runbook_url: docs/operating.md#ealpexceptions
  - input_series:
      - { series: 'ealp_exceptions_total{reason="odd_lot"}', values: 0x4 1x35 }
      - { series: 'ealp_exceptions_total{reason="unbalanced"}', values: 0x9 1x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpLedgerUnbalanced, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpLedgerUnbalanced
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, reason: unbalanced }
            exp_annotations:
              summary: What is booked for an order, or was about to be, is not its live fills.
              runbook_url: docs/operating.md#ealpledgerunbalanced
  - input_series:
      - { series: 'ealp_dead_letters_total', values: 0x9 1x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpDeadLetters, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpDeadLetters
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: An input record could not be applied.
              runbook_url: docs/operating.md#ealpdeadletters
  - input_series:
      - { series: 'ealp_halted_partitions', values: 0x9 1x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpPartitionHalted, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpPartitionHalted
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A partition has halted, and allocates nothing until a person acts.
              runbook_url: docs/operating.md#ealppartitionhalted
  - input_series:
      - { series: 'ealp_input_blocked_seconds', values: 0x9 60+60x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpInputBlocked, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpInputBlocked
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A producer's open transaction holds back the input.
              runbook_url: docs/operating.md#ealpinputblocked
  - input_series:
      - { series: 'ealp_oldest_idle_order_age_seconds', values: 0x9 3600+60x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpOrderIdle, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpOrderIdle
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: An order has fills and no completion, and has had no event for an hour.
              runbook_url: docs/operating.md#ealporderidle
  - input_series:
      - { series: 'ealp_topic_lost_timestamp_seconds', values: 0x9 600x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpTopicLost, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpTopicLost
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: An output topic was deleted under a running worker.
              runbook_url: docs/operating.md#ealptopiclost
  - input_series:
      - { series: 'ealp_compacted_topics', values: 0x9 1x30 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpTopicCompacted, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpTopicCompacted
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The input or an output topic is compacted, which deletes its records.
              runbook_url: docs/operating.md#ealptopiccompacted
  # Raised before the first scrape, and again before the first one after a restart.
  - input_series:
      - { series: 'ealp_exceptions_total', values: 3x120 }
      - { series: 'process_start_time_seconds', values: 0x59 3600x60 }
    interval: 1m
    alert_rule_test:
      - alertname: EalpExceptions
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: An order cannot be allocated as it stands, or differs from what the platform states.
              runbook_url: docs/operating.md#ealpexceptions
      - { alertname: EalpExceptions, eval_time: 50m, exp_alerts: [] }
      - alertname: EalpExceptions
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: An order cannot be allocated as it stands, or differs from what the platform states.
              runbook_url: docs/operating.md#ealpexceptions
      - { alertname: EalpExceptions, eval_time: 100m, exp_alerts: [] }
  # Raised before the first scrape, and again before the first one after a restart.
  - input_series:
      - { series: 'ealp_dead_letters_total', values: 3x120 }
      - { series: 'process_start_time_seconds', values: 0x59 3600x60 }
    interval: 1m
    alert_rule_test:
      - alertname: EalpDeadLetters
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: An input record could not be applied.
              runbook_url: docs/operating.md#ealpdeadletters
      - { alertname: EalpDeadLetters, eval_time: 50m, exp_alerts: [] }
      - alertname: EalpDeadLetters
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: An input record could not be applied.
              runbook_url: docs/operating.md#ealpdeadletters
      - { alertname: EalpDeadLetters, eval_time: 100m, exp_alerts: [] }
  - input_series:
      - { series: 'ealp_source_stalled', values: 0x9 1x20 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpSourceStalled, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpSourceStalled
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A source cannot be read, so its trades are not allocated.
              runbook_url: docs/operating.md#ealpsourcestalled
  - input_series:
      - { series: 'ealp_source_lag', values: 0x9 20000x20 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpSourceLagging, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpSourceLagging
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A partition of a source is more than 10,000 records behind.
              runbook_url: docs/operating.md#ealpsourcelagging
  - input_series:
      - { series: 'ealp_close_waiting_seconds', values: 0x9 700x20 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpCloseWaiting, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpCloseWaiting
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A close has been due for 10 minutes.
              runbook_url: docs/operating.md#ealpclosewaiting
  - input_series:
      - { series: 'ealp_unknown_fields_total', values: 0x9 0+1x20 }
    interval: 1m
    alert_rule_test:
      - { alertname: EalpUnknownFields, eval_time: 9m, exp_alerts: [] }
      - alertname: EalpUnknownFields
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: JSON events have fields that are ignored.
              runbook_url: docs/operating.md#ealpunknownfields

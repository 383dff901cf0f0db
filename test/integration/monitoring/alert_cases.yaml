# For `promtool test rules`.
rule_files: [../../../config/prometheus/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'sigstp_server_active{instance="n", server="steady"}', values: 1x10}
      - {series: 'sigstp_server_active{instance="n", server="lost"}', values: 1 1 0x8}
      - series: 'sigstp_network_msus_discarded_total{instance="n", network="h", reason="loop"}'
        values: 0+60x10
      - series: 'sigstp_network_msus_discarded_total{instance="n", network="h", reason="too_long"}'
        values: 5x10
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"}) or vector(0)
        eval_time: 1m
        exp_samples: [{labels: '{}', value: 0}]
      - expr: count by (alertname, server, reason) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="SigstpServerDown", server="lost"}', value: 1}
          - {labels: '{alertname="SigstpDiscarding", reason="loop"}', value: 1}

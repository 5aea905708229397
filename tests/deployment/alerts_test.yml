rule_files:
  - ../../deploy/alerts.yml
evaluation_interval: 1m

tests:
  - name: A healthy service raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb",instance="a"}', values: 1+0x60}
      - {series: 'budgeted_ucb_ready{job="budgeted-ucb",instance="a"}', values: 1+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="silent"}', values: 0+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="below_target"}', values: 0+0x39 1+0x20}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="violating"}', values: 0+0x49 1+0x10}
      - {series: 'budgeted_ucb_refusals_total{job="budgeted-ucb",instance="a",code="unavailable"}', values: 0+4x60}
      - {series: 'budgeted_ucb_request_duration_seconds_count{job="budgeted-ucb",instance="a",route="/decide"}', values: 0+100x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 60m, exp_samples: []}

  - name: Two replicas that report the same devices count them once
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb",instance="a"}', values: 1+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="silent"}', values: 3+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="b",reason="silent"}', values: 3+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="below_target"}', values: 4+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="b",reason="below_target"}', values: 4+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="b",reason="no_reward"}', values: 1+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="violating"}', values: 2+0x60}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="b",reason="violating"}', values: 2+0x60}
    alert_rule_test:
      - alertname: BudgetedUcbDevicesSilent
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: budgeted-ucb, severity: warning}
            exp_annotations:
              summary: "Silent devices: 3."
              description: >-
                They have missed ten reports in a row. Check their batteries and their gateways.
                The dashboard lists them, as does GET /devices?attention=silent.
      - alertname: BudgetedUcbTargetsMissed
        eval_time: 31m
        exp_alerts:
          - exp_labels: {job: budgeted-ucb, severity: warning}
            exp_annotations:
              summary: "Devices that miss their target or earn nothing: 5."
              description: >-
                Check whether a cap holds them back, and then their antennas and their distance from
                a gateway. See GET /devices?attention=below_target and ?attention=no_reward.
      - alertname: BudgetedUcbCapsViolated
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: budgeted-ucb, severity: warning}
            exp_annotations:
              summary: "Devices that cannot keep under their cap: 2."
              description: >-
                Check their batteries and meters, and that cap and cost are in one unit.
                See GET /devices?attention=violating and ?attention=nothing_fits.

  - name: A battery must stay short for six hours, and counts once
    interval: 1m
    input_series:
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="battery_short"}', values: 2+0x400}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="b",reason="battery_short"}', values: 2+0x400}
      - {series: 'budgeted_ucb_devices_needing_attention{job="budgeted-ucb",instance="a",reason="silent"}', values: 7+0x400}
    alert_rule_test:
      - {alertname: BudgetedUcbBatteriesShort, eval_time: 5h, exp_alerts: []}
      - alertname: BudgetedUcbBatteriesShort
        eval_time: 6h1m
        exp_alerts:
          - exp_labels: {job: budgeted-ucb, severity: warning}
            exp_annotations:
              summary: "Batteries that will run out early: 2."
              description: >-
                Plan to replace them, or have their devices report less often.
                See GET /devices?attention=battery_short&sort=battery_ends_at.

  - name: Refusals are judged as a share of all requests
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb",instance="a"}', values: 1+0x60}
      - {series: 'budgeted_ucb_refusals_total{job="budgeted-ucb",instance="a",code="unavailable"}', values: 0+20x60}
      - {series: 'budgeted_ucb_refusals_total{job="budgeted-ucb",instance="a",code="not_found"}', values: 0+2x60}
      - {series: 'budgeted_ucb_request_duration_seconds_count{job="budgeted-ucb",instance="a",route="/decide"}', values: 0+100x60}
    promql_expr_test:
      - expr: count by (alertname, code) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="BudgetedUcbRequestsRefused",code="unavailable"}', value: 1}

  - name: A replica is not ready if it is stopped or its database fails
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb",instance="stopped"}', values: 0+0x9}
      - {series: 'up{job="budgeted-ucb",instance="failing"}', values: 1+0x9}
      - {series: 'budgeted_ucb_ready{job="budgeted-ucb",instance="failing"}', values: 0+0x9}
      - {series: 'up{job="another",instance="not ours"}', values: 0+0x9}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="BudgetedUcbNotReady",instance="stopped"}', value: 1}
          - {labels: '{alertname="BudgetedUcbNotReady",instance="failing"}', value: 1}

  - name: So is a service that is not scraped at all
    interval: 1m
    input_series: []
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="BudgetedUcbNotReady"}', value: 1}

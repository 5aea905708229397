rule_files:
  - ../../deploy/controller-alerts.yml
evaluation_interval: 1m

tests:
  - name: A network without a controller raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb",instance="a"}', values: 0+0x90}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 90m, exp_samples: []}

  - name: Nor does a restart, a short burst, or a few overdue devices
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb-controller",instance="a"}', values: 1+0x88 0 0}
      - {series: 'budgeted_ucb_controller_ready{instance="a",part="broker"}', values: 1+0x88 0 0}
      - {series: 'budgeted_ucb_controller_lag_seconds{instance="a"}', values: 2+0x86 20+0x3}
      - {series: 'budgeted_ucb_controller_uplinks_total{instance="a",outcome="handled"}', values: 0+100x90}
      - {series: 'budgeted_ucb_controller_uplinks_total{instance="a",outcome="dropped"}', values: 7+0x85 0+0x4}
      - {series: 'budgeted_ucb_controller_devices{instance="a",phase="settled"}', values: 96+0x90}
      - {series: 'budgeted_ucb_controller_devices{instance="a",phase="overdue"}', values: 4+0x40 50+0x49}
      - {series: 'budgeted_ucb_controller_devices{instance="no devices",phase="overdue"}', values: 0+0x90}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 90m, exp_samples: []}

  - name: One that is stopped, and one that is not ready
    interval: 1m
    input_series:
      - {series: 'up{job="budgeted-ucb-controller",instance="a"}', values: 0+0x9}
      - {series: 'up{job="budgeted-ucb-controller",instance="b"}', values: 1+0x9}
      - {series: 'budgeted_ucb_controller_ready{instance="b",part="broker"}', values: 1+0x9}
      - {series: 'budgeted_ucb_controller_ready{instance="b",part="chirpstack"}', values: 0+0x9}
    promql_expr_test:
      - expr: count by (alertname, instance, part) (ALERTS{alertstate="firing",severity="critical"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="BudgetedUcbControllerStopped",instance="a"}', value: 1}
          - {labels: '{alertname="BudgetedUcbControllerNotReady",instance="b",part="chirpstack"}', value: 1}

  - name: One that lags, drops an uplink, and recovers
    interval: 1m
    input_series:
      - {series: 'budgeted_ucb_controller_lag_seconds{instance="a"}', values: 25+0x9 0+0x20}
      - {series: 'budgeted_ucb_controller_uplinks_total{instance="a",outcome="dropped"}', values: 0+0x5 1+0x24}
    alert_rule_test:
      - alertname: BudgetedUcbControllerLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: Uplinks wait 25s at a.
              description: At 30 s they are dropped. Check the load on it, ChirpStack and the service.
      - alertname: BudgetedUcbControllerDroppingUplinks
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: a, outcome: dropped, severity: warning}
            exp_annotations:
              summary: The controller at a drops uplinks.
              description: Nothing is learned from them. Check the load, or select fewer devices.
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}

  - name: Overdue choices are a share of each controller's own devices
    interval: 1m
    input_series:
      - {series: 'budgeted_ucb_controller_devices{instance="a",phase="overdue"}', values: 2+0x70}
      - {series: 'budgeted_ucb_controller_devices{instance="a",phase="sending"}', values: 3+0x70}
      - {series: 'budgeted_ucb_controller_devices{instance="a",phase="settled"}', values: 15+0x70}
      - {series: 'budgeted_ucb_controller_devices{instance="b",phase="overdue"}', values: 2+0x70}
      - {series: 'budgeted_ucb_controller_devices{instance="b",phase="settled"}', values: 900+0x70}
    alert_rule_test:
      - alertname: BudgetedUcbControllerChoicesOverdue
        eval_time: 61m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: 10% of devices have not taken up their choice.
              description: Check that their gateways can send downlinks, and that the plugin runs.

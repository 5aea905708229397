# Prometheus alerts for the ChirpStack controller. List this file under `rule_files`.
#
# No rule uses absent(), so a network that has no controller gets no alert.
groups:
  - name: budgeted-ucb-controller
    rules:
      # Keep the job's name in step with prometheus.yml.
      - alert: BudgetedUcbControllerStopped
        expr: up{job="budgeted-ucb-controller"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The controller at {{ $labels.instance }} does not answer."
          description: It is stopped, or its port cannot be reached. Read its log.

      - alert: BudgetedUcbControllerNotReady
        expr: budgeted_ucb_controller_ready == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The controller at {{ $labels.instance }} is not ready: {{ $labels.part }}."
          description: Its /readyz and its log say what is wrong, and how to mend it.

      - alert: BudgetedUcbControllerLagging
        expr: budgeted_ucb_controller_lag_seconds > 10
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Uplinks wait {{ $value | humanizeDuration }} at {{ $labels.instance }}."
          description: At 30 s they are dropped. Check the load on it, ChirpStack and the service.

      - alert: BudgetedUcbControllerDroppingUplinks
        expr: increase(budgeted_ucb_controller_uplinks_total{outcome="dropped"}[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The controller at {{ $labels.instance }} drops uplinks."
          description: Nothing is learned from them. Check the load, or select fewer devices.

      # A share, since a device that dies while its choice is overdue stays in that phase.
      - alert: BudgetedUcbControllerChoicesOverdue
        expr: >-
          sum without (phase) (budgeted_ucb_controller_devices{phase="overdue"})
          / sum without (phase) (budgeted_ucb_controller_devices)
          > 0.05
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of devices have not taken up their choice."
          description: Check that their gateways can send downlinks, and that the plugin runs.

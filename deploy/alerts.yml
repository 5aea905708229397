# Prometheus alerts for the service. List this file under `rule_files`.
#
# Every replica reports the same devices, so those figures take the maximum, and not the sum.
groups:
  - name: budgeted-ucb
    rules:
      - alert: BudgetedUcbDevicesSilent
        expr: max by (job) (budgeted_ucb_devices_needing_attention{reason="silent"}) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "Silent devices: {{ $value }}."
          description: >-
            They have missed ten reports in a row. Check their batteries and their gateways.
            The dashboard lists them, as does GET /devices?attention=silent.

      # A reward that has collapsed takes the place of below_target, so both count here.
      - alert: BudgetedUcbTargetsMissed
        expr: >-
          sum by (job) (max by (job, reason) (
            budgeted_ucb_devices_needing_attention{reason=~"below_target|no_reward"}
          )) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "Devices that miss their target or earn nothing: {{ $value }}."
          description: >-
            Check whether a cap holds them back, and then their antennas and their distance from a
            gateway. See GET /devices?attention=below_target and ?attention=no_reward.

      - alert: BudgetedUcbCapsViolated
        expr: >-
          sum by (job) (max by (job, reason) (
            budgeted_ucb_devices_needing_attention{reason=~"violating|nothing_fits"}
          )) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Devices that cannot keep under their cap: {{ $value }}."
          description: >-
            Check their batteries and meters, and that cap and cost are in one unit.
            See GET /devices?attention=violating and ?attention=nothing_fits.

      # The forecast follows the latest packets, so a short spell at high power must not raise it.
      - alert: BudgetedUcbBatteriesShort
        expr: max by (job) (budgeted_ucb_devices_needing_attention{reason="battery_short"}) > 0
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: "Batteries that will run out early: {{ $value }}."
          description: >-
            Plan to replace them, or have their devices report less often.
            See GET /devices?attention=battery_short&sort=battery_ends_at.

      - alert: BudgetedUcbRequestsRefused
        expr: >-
          sum by (job, code) (rate(budgeted_ucb_refusals_total[5m]))
          / on (job) group_left
          sum by (job) (rate(budgeted_ucb_request_duration_seconds_count[5m]))
          > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests are refused as {{ $labels.code }}."
          description: >-
            `unavailable` means overload or a failing database, and `internal_error` a cause in the
            service's log. For any other code, check what the callers send.

      # Keep the job's name in step with prometheus.yml.
      - alert: BudgetedUcbNotReady
        expr: up{job="budgeted-ucb"} == 0 or budgeted_ucb_ready == 0 or absent(up{job="budgeted-ucb"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ or $labels.instance `Every replica` }} is not ready."
          description: >-
            It is stopped, cannot use its database, or refuses the scraper's key. Read its log.

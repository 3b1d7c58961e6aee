# Alert rules for agents that Prometheus scrapes in a job named "tocsin".
# Name this file under rule_files. docs/oam.md describes the metrics.
groups:
  - name: tocsin
    rules:
      # Warnings cannot reach handsets.
      - alert: TocsinDown
        expr: up{job="tocsin"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: TocsinCellDown
        expr: tocsin_cell_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Cell {{ $labels.cell }} cannot transmit"

      - alert: TocsinCoreUnreachable
        expr: max without (link) (tocsin_link_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no {{ $labels.technology }} link to the core network"

      # Warnings are at risk.
      - alert: TocsinMMEDown
        expr: tocsin_link_up == 0 and ignoring (link) max without (link) (tocsin_link_up) == 1
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "MME {{ $labels.link }} is not connected, though another is"

      - alert: TocsinWriteRefused
        expr: sum without (procedure, result) (increase(tocsin_requests_total{procedure=~"write|replace", result=~"failed|partial"}[10m])) > 0
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} refused a {{ $labels.technology }} broadcast; /api/v1/events says why"

      - alert: TocsinStoreFailing
        expr: tocsin_store_healthy == 0
        for: 1m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} cannot store its broadcasts, and would lose them in a restart"

      - alert: TocsinRadioResetting
        expr: increase(tocsin_radio_resets_total[30m]) > 2
        labels: {severity: major}
        annotations:
          summary: "The {{ $labels.technology }} radio of {{ $labels.instance }} keeps being reset"

      - alert: TocsinRestarting
        expr: changes(tocsin_start_time_seconds[30m]) > 2
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"

      # Warnings are late.
      - alert: TocsinOverloaded
        expr: tocsin_channel_load_ratio > 1.001
        for: 2m
        labels: {severity: minor}
        annotations:
          summary: "{{ $labels.channel }} in cell {{ $labels.cell }} is asked for {{ $value | humanizePercentage }} of its airtime"

      - alert: TocsinMissingSlots
        expr: max without (channel) (increase(tocsin_missed_slots_total[5m])) > 0
        for: 10m
        labels: {severity: minor}
        annotations:
          summary: "Cell {{ $labels.cell }} keeps missing slots"

      # Someone should look. These keep the severity that the agent gives them.
      - alert: TocsinMisconfigured
        expr: tocsin_alarms{kind=~"reload_failed|identity_mismatch"} > 0
        annotations:
          summary: "{{ $labels.instance }} has the alarm {{ $labels.kind }}; /api/v1/alarms says why"

      - alert: TocsinAlarm
        expr: tocsin_alarms{kind!~"cell_down|core_unreachable|link_down|store_failing|overloaded|reload_failed|identity_mismatch"} > 0
        annotations:
          summary: "{{ $labels.instance }} has the alarm {{ $labels.kind }}; /api/v1/alarms says why"

      - alert: TocsinHistoryNotStored
        expr: tocsin_history_healthy == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps its history in memory only"

      - alert: TocsinTrailNotStored
        expr: tocsin_trail_healthy == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps its audit trail in memory only"

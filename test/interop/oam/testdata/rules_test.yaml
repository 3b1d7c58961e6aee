# For "promtool test rules". Every rule fires once here, beside a series that must not fire it.
rule_files: [../../../../examples/prometheus-rules.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="tocsin", instance="a"}', values: 1x4 0x20}
      - {series: 'up{job="other", instance="b"}', values: 0x25}
      - {series: 'tocsin_cell_up{instance="a", cell="dead"}', values: 0x25}
      - {series: 'tocsin_cell_up{instance="a", cell="alive"}', values: 0 1x24}
      - {series: 'tocsin_link_up{instance="a", technology="gsm", link="cbc"}', values: 0x25}
      - {series: 'tocsin_link_up{instance="a", technology="lte", link="mme1"}', values: 0x25}
      - {series: 'tocsin_link_up{instance="a", technology="lte", link="mme2"}', values: 1x25}
      - {series: 'tocsin_requests_total{instance="a", technology="gsm", procedure="write", result="failed"}', values: 0x15 1x20}
      - {series: 'tocsin_requests_total{instance="a", technology="lte", procedure="write", result="duplicate"}', values: 0+1x25}
      - {series: 'tocsin_requests_total{instance="a", technology="lte", procedure="kill", result="failed"}', values: 0+1x25}
      - {series: 'tocsin_store_healthy{instance="a"}', values: 0x25}
      - {series: 'tocsin_store_healthy{instance="b"}', values: 1x25}
      - {series: 'tocsin_trail_healthy{instance="a"}', values: 0x25}
      - {series: 'tocsin_trail_healthy{instance="b"}', values: 1x25}
      - {series: 'tocsin_radio_resets_total{instance="a", technology="gsm"}', values: 0+1x25}
      - {series: 'tocsin_radio_resets_total{instance="a", technology="lte"}', values: 0x10 1x15}
      - {series: 'tocsin_start_time_seconds{instance="a"}', values: 0+60x25}
      - {series: 'tocsin_start_time_seconds{instance="b"}', values: 0x10 600x15}
      - {series: 'tocsin_channel_load_ratio{cell="c", channel="sib12"}', values: 1.5x25}
      - {series: 'tocsin_channel_load_ratio{cell="c", channel="basic"}', values: 1x25}
      - {series: 'tocsin_missed_slots_total{cell="c", channel="basic"}', values: 0+1x25}
      - {series: 'tocsin_missed_slots_total{cell="once", channel="basic"}', values: 0x17 9x8}
      - {series: 'tocsin_alarms{instance="a", kind="reload_failed", severity="warning"}', values: 1x25}
      - {series: 'tocsin_alarms{instance="a", kind="identity_mismatch", severity="major"}', values: 0x25}
      - {series: 'tocsin_alarms{instance="a", kind="virtual_radio", severity="critical"}', values: 1x25}
      - {series: 'tocsin_history_healthy{instance="a"}', values: 0x25}
      - {series: 'tocsin_history_healthy{instance="b"}', values: 1x25}
    alert_rule_test:
      - {eval_time: 5m, alertname: TocsinDown, exp_alerts: []}
      - {eval_time: 30m, alertname: TocsinWriteRefused, exp_alerts: []}
      - eval_time: 20m
        alertname: TocsinDown
        exp_alerts:
          - exp_labels: {severity: critical, job: tocsin, instance: a}
            exp_annotations: {summary: a does not answer}
      - eval_time: 20m
        alertname: TocsinCellDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, cell: dead}
            exp_annotations: {summary: Cell dead cannot transmit}
      - eval_time: 20m
        alertname: TocsinCoreUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, technology: gsm}
            exp_annotations: {summary: a has no gsm link to the core network}
      - eval_time: 20m
        alertname: TocsinMMEDown
        exp_alerts:
          - exp_labels: {severity: major, instance: a, technology: lte, link: mme1}
            exp_annotations: {summary: "MME mme1 is not connected, though another is"}
      - eval_time: 20m
        alertname: TocsinWriteRefused
        exp_alerts:
          - exp_labels: {severity: major, instance: a, technology: gsm}
            exp_annotations: {summary: a refused a gsm broadcast; /api/v1/events says why}
      - eval_time: 20m
        alertname: TocsinStoreFailing
        exp_alerts:
          - exp_labels: {severity: major, instance: a}
            exp_annotations: {summary: "a cannot store its broadcasts, and would lose them in a restart"}
      - eval_time: 20m
        alertname: TocsinRadioResetting
        exp_alerts:
          - exp_labels: {severity: major, instance: a, technology: gsm}
            exp_annotations: {summary: The gsm radio of a keeps being reset}
      - eval_time: 20m
        alertname: TocsinRestarting
        exp_alerts:
          - exp_labels: {severity: major, instance: a}
            exp_annotations: {summary: a keeps restarting}
      - eval_time: 20m
        alertname: TocsinOverloaded
        exp_alerts:
          - exp_labels: {severity: minor, cell: c, channel: sib12}
            exp_annotations: {summary: sib12 in cell c is asked for 150% of its airtime}
      - eval_time: 20m
        alertname: TocsinMissingSlots
        exp_alerts:
          - exp_labels: {severity: minor, cell: c}
            exp_annotations: {summary: Cell c keeps missing slots}
      - eval_time: 20m
        alertname: TocsinMisconfigured
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, kind: reload_failed}
            exp_annotations: {summary: a has the alarm reload_failed; /api/v1/alarms says why}
      - eval_time: 20m
        alertname: TocsinTrailNotStored
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a keeps its audit trail in memory only}
      - eval_time: 20m
        alertname: TocsinAlarm
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, kind: virtual_radio}
            exp_annotations: {summary: a has the alarm virtual_radio; /api/v1/alarms says why}
      - eval_time: 20m
        alertname: TocsinHistoryNotStored
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a keeps its history in memory only}

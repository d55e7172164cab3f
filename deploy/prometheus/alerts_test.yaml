# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a healthy installation, with old counts and a passing probe_off, raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="plethora", instance="a"}', values: 1x40}
      - {series: 'process_start_time_seconds{job="plethora", instance="a"}', values: 1x30 2x9}
      - {series: 'plethora_stage_overruns_total{stage="quality"}', values: 0+1x40}
      - {series: 'plethora_stage_latency_seconds_count{stage="quality"}', values: 0+240x40}
      - {series: 'plethora_messages_lost_total{service="quality", cause="shed"}', values: 7x40}
      - {series: 'plethora_messages_refused_total{service="quality", cause="version"}', values: 7x40}
      - {series: 'plethora_unit_lost{unit="Ward"}', values: 0x40}
      - {series: 'plethora_beds{unit="Ward", state="not_current"}', values: 0x30 1x9}
      - {series: 'plethora_beds{unit="Ward", state="standby"}', values: 3x40}
      - {series: 'plethora_technical_alarms{unit="Ward", condition="probe_off"}', values: _x30 1x10}
      - {series: 'plethora_certificate_expiry_timestamp_seconds{instance="a", certificate="https"}', values: 2700000x40}
      - {series: 'plethora_disk_size_bytes{instance="a"}', values: 100x40}
      - {series: 'plethora_disk_free_bytes{instance="a"}', values: 11x40}
      - {series: 'plethora_build_info{instance="a", version="1"}', values: 1x40}
      - {series: 'plethora_build_info{instance="b", version="2"}', values: 1x40}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 40m, exp_samples: []}

  - name: no target
    interval: 1m
    alert_rule_test:
      - alertname: PlethoraNotScraped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: plethora}
            exp_annotations: {summary: 'Prometheus has no target in the job "plethora", so no other alert can fire.'}

  - name: processes in trouble
    interval: 1m
    input_series:
      - {series: 'up{job="plethora", instance="a"}', values: 1 1 0x20}
      - {series: 'process_start_time_seconds{job="plethora", instance="b"}', values: 1+60x20}
      - {series: 'plethora_stage_overruns_total{stage="quality"}', values: 0+24x20}
      - {series: 'plethora_stage_latency_seconds_count{stage="quality"}', values: 0+240x20}
    alert_rule_test:
      - {alertname: PlethoraDown, eval_time: 2m}
      - alertname: PlethoraDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: plethora, instance: a}
            exp_annotations: {summary: "a does not answer. Check the process, the network and the token."}
      - alertname: PlethoraRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: plethora, instance: b}
            exp_annotations: {summary: b keeps restarting. Its log says why.}
      - alertname: PlethoraOverBudget
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, stage: quality}
            exp_annotations: {summary: quality is late with 10% of its messages. Check the load.}

  - name: a counter's first count is noticed, and so is a later one
    interval: 1m
    input_series:
      - {series: 'plethora_messages_lost_total{service="quality", cause="shed"}', values: _x5 1x19 2x5}
      - {series: 'plethora_messages_refused_total{service="alarms", cause="version"}', values: _x5 1x19 2x5}
    alert_rule_test:
      - alertname: PlethoraMessagesLost
        eval_time: 6m
        exp_alerts: &lost
          - exp_labels: {severity: critical, service: quality, cause: shed}
            exp_annotations: {summary: "quality gave up messages (shed), which leaves a gap."}
      - alertname: PlethoraMessagesRefused
        eval_time: 6m
        exp_alerts: &refused
          - exp_labels: {severity: warning, service: alarms, cause: version}
            exp_annotations: {summary: alarms refused messages (version). Its log says which.}
      - {alertname: PlethoraMessagesLost, eval_time: 20m}
      - {alertname: PlethoraMessagesLost, eval_time: 26m, exp_alerts: *lost}
      - {alertname: PlethoraMessagesRefused, eval_time: 26m, exp_alerts: *refused}

  - name: two stations give one alert, and a lost unit's beds give none of their own
    interval: 1m
    input_series:
      - {series: 'plethora_unit_lost{instance="a", unit="Ambulance"}', values: 1x20}
      - {series: 'plethora_unit_lost{instance="b", unit="Ambulance"}', values: 1x20}
      - {series: 'plethora_beds{instance="a", unit="Ambulance", state="not_current"}', values: 1x20}
      - {series: 'plethora_unit_lost{instance="a", unit="Ward"}', values: 0x20}
      - {series: 'plethora_beds{instance="a", unit="Ward", state="not_current"}', values: 2x20}
      - {series: 'plethora_technical_alarms{instance="a", unit="Ward", condition="recording_failing"}', values: 1x20}
      - {series: 'plethora_technical_alarms{instance="b", unit="Ward", condition="recording_failing"}', values: 1x20}
      - {series: 'plethora_technical_alarms{instance="a", unit="Ward", condition="storage_low"}', values: 1x20}
    alert_rule_test:
      - alertname: PlethoraUnitLost
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, unit: Ambulance}
            exp_annotations: {summary: A station hears nothing from the alarms of Ambulance.}
      - alertname: PlethoraUnitFailing
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, unit: Ward, condition: recording_failing}
            exp_annotations: {summary: Ward has the alarm recording_failing. The station says why.}
      - alertname: PlethoraUnitAtRisk
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, unit: Ward, condition: storage_low}
            exp_annotations: {summary: Ward has the alarm storage_low. The station says why.}
      - alertname: PlethoraBedsNotCurrent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, unit: Ward}
            exp_annotations: {summary: "Ward has had beds without current values for 15 minutes; now 2. Check their devices, or put them in standby."}

  - name: a certificate and a disk run out, and an upgrade is left half done
    interval: 1m
    input_series:
      - {series: 'plethora_certificate_expiry_timestamp_seconds{instance="a", certificate="https"}', values: 606000x30}
      - {series: 'plethora_disk_size_bytes{instance="a"}', values: 100x30}
      - {series: 'plethora_disk_free_bytes{instance="a"}', values: 9x19 1x10}
      - {series: 'plethora_build_info{instance="a", version="1"}', values: 1x1450}
      - {series: 'plethora_build_info{instance="b", version="2"}', values: 1x1450}
    alert_rule_test:
      - alertname: PlethoraCertificateExpiring
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, certificate: https}
            exp_annotations: &renew {summary: "The certificate https of a is at or near its end. Renew it, and reload."}
      - {alertname: PlethoraCertificateAboutToExpire, eval_time: 1m}
      - alertname: PlethoraCertificateAboutToExpire
        eval_time: 25m
        exp_alerts:
          - {exp_labels: {severity: critical, instance: a, certificate: https}, exp_annotations: *renew}
      - alertname: PlethoraDiskFilling
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: The disk of a has 9% free. Make room.}
      - {alertname: PlethoraDiskFull, eval_time: 16m}
      - alertname: PlethoraDiskFull
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: The disk of a has 1% free. Make room.}
      - alertname: PlethoraVersionsDiffer
        eval_time: 24h1m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 2 versions of Plethora have run side by side for a day. Finish the upgrade.}

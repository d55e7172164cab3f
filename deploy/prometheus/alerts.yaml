# Alerts for whoever keeps Plethora running. They are no substitute for its alarms,
# and none is about a patient. They expect a scrape job named "plethora".
groups:
  - name: plethora-processes
    rules:
      - alert: PlethoraNotScraped
        expr: absent(up{job="plethora"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no target in the job "plethora", so no other alert can fire.

      - alert: PlethoraDown
        expr: up{job="plethora"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check the process, the network and the token."

      - alert: PlethoraRestarting
        expr: changes(process_start_time_seconds{job="plethora"}[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Its log says why."

      - alert: PlethoraOverBudget
        expr: rate(plethora_stage_overruns_total[5m]) / rate(plethora_stage_latency_seconds_count[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} is late with {{ $value | humanizePercentage }} of its messages. Check the load."

      # These counters appear with their first count, which increase() alone would miss.
      - alert: PlethoraMessagesLost
        expr: >
          increase(plethora_messages_lost_total[10m]) > 0
          or (plethora_messages_lost_total unless plethora_messages_lost_total offset 10m)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} gave up messages ({{ $labels.cause }}), which leaves a gap."

      - alert: PlethoraMessagesRefused
        expr: >
          increase(plethora_messages_refused_total[10m]) > 0
          or (plethora_messages_refused_total unless plethora_messages_refused_total offset 10m)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} refused messages ({{ $labels.cause }}). Its log says which."

  - name: plethora-upkeep
    rules:
      - alert: PlethoraCertificateExpiring
        expr: plethora_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations: &certificate
          summary: "The certificate {{ $labels.certificate }} of {{ $labels.instance }} is at or near its end. Renew it, and reload."

      - alert: PlethoraCertificateAboutToExpire
        expr: plethora_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        labels: {severity: critical}
        annotations: *certificate

      - alert: PlethoraDiskFilling
        expr: plethora_disk_free_bytes / plethora_disk_size_bytes < 0.10
        for: 15m
        labels: {severity: warning}
        annotations: &disk
          summary: "The disk of {{ $labels.instance }} has {{ $value | humanizePercentage }} free. Make room."

      - alert: PlethoraDiskFull
        expr: plethora_disk_free_bytes / plethora_disk_size_bytes < 0.02
        for: 1m
        labels: {severity: critical}
        annotations: *disk

      - alert: PlethoraVersionsDiffer
        expr: count(count by (version) (plethora_build_info)) > 1
        for: 24h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} versions of Plethora have run side by side for a day. Finish the upgrade."

  # Stations repeat each other, so these take the worst that any of them sees.
  - name: plethora-units
    rules:
      - alert: PlethoraUnitLost
        expr: max by (unit) (plethora_unit_lost) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A station hears nothing from the alarms of {{ $labels.unit }}."

      - alert: PlethoraUnitFailing
        expr: >
          max by (unit, condition) (plethora_technical_alarms{condition=~"stage_silent|latency_exceeded|recording_failing|alarm_link_failing|supply_failure|battery_low|no_station|sound_failing"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }} has the alarm {{ $labels.condition }}. The station says why."

      - alert: PlethoraUnitAtRisk
        expr: max by (unit, condition) (plethora_technical_alarms{condition=~"storage_low|on_battery|report_link_failing"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }} has the alarm {{ $labels.condition }}. The station says why."

      - alert: PlethoraBedsNotCurrent
        expr: max by (unit) (plethora_beds{state="not_current"} unless ignoring (state) plethora_unit_lost == 1) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }} has had beds without current values for 15 minutes; now {{ $value }}. Check their devices, or put them in standby."

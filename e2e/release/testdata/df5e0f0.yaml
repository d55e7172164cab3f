# Every key and every choice of that release, but for those that its files in
# deploy/ use. It is only read, never run. Give a later release a file of its own.
data: data
probes: [probes/finger.yaml]
presets:
  preterm: {base: newborn, spo2_low: 88}
  lung-disease: {spo2_low: 85, spo2_high: 94}
bus: {listen: "127.0.0.1:4222", storage_mb: 100}
station: {tls_proxy: "https://monitor.example.org"}
recorder: {waveform_days: 0.5, reading_days: 30, budget_mb: 1000}
interop:
  facility: Example
  eui64: 02000000000000AB
  interval: 30s
  link_alarm_after: 20s
  backlog: 1000
  receivers:
    - name: paging
      hl7: alerts.example.org:2575
      send: [alarms, readings]
      application: Pager
      facility: Example
      patient_authority: Example
      timeout: 5s
      tls: true
      ca_file: ca.pem
      cert_file: cert.pem
      key_file: key.pem
    - {name: ehr, fhir: "https://ehr.example.org/fhir", token_file: ehr.token}
    - {name: research, fhir: "https://research.example.org/fhir", token_env: RESEARCH_TOKEN}
units:
  - name: Simulated
    preset: lung-disease
    beds:
      - name: "1"
        probe: finger
        preset: preterm
        site_hours: 3
        next_maintenance: "2030-01-31"
        probe_expires: "2030-06-30"
        patient: {id: SIM-1, family: Example, given: Simulated, born: "2000-02-29", sex: other}
        settings: {spo2_low: 88, spo2_very_low: 80, spo2_high: 96%, pulse_low: 60, pulse_high: 180, averaging: 4s,
          alarm_delay: 0s, sat_seconds: 25, not_current_after: 10}
        source:
          simulator:
            {seed: 7, rate: 50, loop: 1m, spo2: 95, pulse: 80, perfusion: 2, dicrotic: 0.2, variability: 3, breathing: 0.5,
              breathing_rate: 18, noise: 0.01, motion: 1, motion_hz: 2, venous_drop: 20, mains: 1, mains_hz: 60, ambient: 5,
              rhythm: sinus, fault: none,
              script: [
                {at: 1s, over: 2s, spo2: 90, pulse: 90, perfusion: 1, dicrotic: 0.1, variability: 5, breathing: 1,
                  breathing_rate: 20, noise: 0.02, motion: 2, motion_hz: 3, venous_drop: 10, mains: 2, mains_hz: 50, ambient: 9,
                  rhythm: ectopic, fault: probe_off},
                {at: 4s, rhythm: fibrillation, fault: probe_disconnected}, {at: 5s, fault: probe_fault}, {at: 6s, fault: probe_hot},
                {at: 7s, fault: red_open}, {at: 8s, fault: infrared_open}, {at: 9s, fault: detector_open}, {at: 10s, fault: shorted},
                {at: 11s, fault: saturated}, {at: 12s, fault: frozen}, {at: 13s, fault: silent}]}
  - name: Devices
    preset: child
    beds:
      - {name: "1", probe: maxim-an6845, source: {device: {driver: max30102, port: /dev/i2c-1, rate: 100, led_order: swapped}}}
      - {name: "2", probe: maxim-rd117, source: {device: {driver: afe4490, port: /dev/spidev0.0, ready_pin: GPIO17}}}
      - {name: "3", probe: generic, source: {device: {driver: text, port: /dev/ttyUSB0, baud: 9600, columns: [ir, red], led_order: normal}}}
      - {name: "4", source: {device: {driver: protocentral, port: /dev/ttyUSB1}}}
      - {name: "5", source: {device: {driver: contec, port: /dev/ttyUSB2}}}
      - {name: "6", source: {device: {driver: contec-legacy, port: /dev/ttyUSB3}}}
      - {name: "7", source: {device: {driver: bci, port: /dev/ttyUSB4}}}
      - {name: "8", source: {device: {driver: nonin, port: /dev/ttyUSB5}}}
      - {name: "9", source: {device: {driver: masimo, port: /dev/ttyUSB6}}}
      - {name: "10", source: {device: {driver: nellcor, port: "tcp://serial.example.org:4001"}}}
  - name: Recordings
    preset: adult
    beds:
      - {name: "1", source: {recording: {file: light.csv, rate: 100, columns: {red: a, ir: b}}}}
      - {name: "2", source: {recording: {file: trend.csv, columns: {time: t, spo2: a, pulse: b, perfusion: c}}}}
      - {name: "3", source: {recording: {file: pleth.csv, columns: {pleth: a}}}}
      - {name: "4", source: {recording: {file: masimo.log, device: masimo}}}

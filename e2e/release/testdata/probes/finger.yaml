# Every key of a probe profile. The figures are made up.
name: finger
description: A test probe
curve: [108, -18, -6]
population: adults
site: finger
red_nm: 660
infrared_nm: 905
site_hours: 4
validated: true
provenance: Made up for a test; no study was run.
claims:
  - {of: spo2, arms: 3, low: 70, high: 100}
  - {of: spo2_motion, arms: 4, low: 70, high: 100}
  - {of: spo2_low_perfusion, arms: 4, low: 70, high: 100}
  - {of: pulse_rate, arms: 3, low: 30, high: 240}

paging: {answer_within: 5m}
units:
  - name: Ward
    beds:
      - {name: "1", patient: {family: Sample}, source: {simulator: {spo2: 97}}}
      - {name: "2", patient: {family: Example}, source: {simulator: {spo2: 92}}, settings: {spo2_low: 86, alarm_delay: 0}}
      - {name: "3", source: {simulator: {spo2: 97}}}

units:
  - name: Ward
    beds:
      - name: "1"
        patient: {family: "<img src=x onerror=alert(1)>"}
        source: {simulator: {spo2: 97, pulse: 72}}
      - name: "2"
        patient: {family: Desaturation}
        source:
          simulator:
            spo2: 96
            pulse: 84
            script: [{at: 10s, over: 2s, spo2: 84}]
        settings: {averaging: 4s, alarm_delay: 2s}
      - name: "3"
        source: {simulator: {spo2: 99, pulse: 90}}
      - name: "4"
        source: {simulator: {spo2: 99, pulse: 90}}
  - name: Ambulance
    beds:
      - name: Stretcher
        source: {simulator: {spo2: 95, pulse: 90}}
  - name: Recovery
    beds:
      - name: Cold
        source:
          simulator:
            loop: 16s
            script: [{at: 8s, perfusion: 0.01}]

# The ward of "plethora demo". Its story begins again every five minutes.
units:
  - name: Demo
    beds:
      - name: "1"
        patient: {id: SIM-1, family: Steady}
        source:
          simulator: {spo2: 98, pulse: 68, perfusion: 3.2}
      - name: "2"
        patient: {id: SIM-2, family: Desaturation}
        source:
          simulator:
            spo2: 95
            pulse: 84
            loop: 5m
            script:
              - {at: 15s, over: 12s, spo2: 84, pulse: 98}
              - {at: 50s, over: 12s, spo2: 74, pulse: 116}
              - {at: 85s, over: 20s, spo2: 95, pulse: 84}
      - name: "3"
        patient: {id: SIM-3, family: Motion}
        source:
          simulator:
            spo2: 97
            pulse: 78
            perfusion: 1.6
            loop: 5m
            script:
              - {at: 25s, motion: 4}
              - {at: 60s, motion: 0}
              - {at: 90s, motion: 3, motion_hz: 2.7}
              - {at: 115s, motion: 0, motion_hz: 0}
      - name: "4"
        patient: {id: SIM-4, family: Loose probe}
        source:
          simulator:
            spo2: 96
            pulse: 62
            loop: 5m
            script:
              - {at: 65s, fault: probe_off}
              - {at: 100s, fault: none}
      - name: "5"
        patient: {id: SIM-5, family: Newborn}
        preset: newborn
        source:
          simulator:
            spo2: 92
            pulse: 148
            perfusion: 1.1
            breathing_rate: 45
            dicrotic: 0.1
            loop: 5m
            script:
              - {at: 70s, over: 10s, spo2: 99}
              - {at: 120s, over: 15s, spo2: 92}
      - name: "6"
        patient: {id: SIM-6, family: Fibrillation}
        source:
          simulator: {spo2: 95, pulse: 92, rhythm: fibrillation}
      - name: "7"
        patient: {id: SIM-7, family: Cold hands}
        source:
          simulator: {spo2: 96, pulse: 74, perfusion: 0.4, breathing: 0.2}
      - name: "8"
        patient: {id: SIM-8, family: Child}
        preset: child
        source:
          simulator: {spo2: 99, pulse: 104, perfusion: 2.4, breathing_rate: 24}
      - name: "9"
        patient: {id: SIM-9, family: Slow breathing}
        preset: ward
        source:
          simulator:
            spo2: 98
            pulse: 64
            breathing: 0.4
            breathing_rate: 14
            loop: 5m
            script:
              - {at: 35s, over: 20s, breathing_rate: 6}
              - {at: 180s, over: 20s, breathing_rate: 14}

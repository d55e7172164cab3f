# Every service reads this file; see docs/configuration.md. The paths are those
# inside the containers. After adding a remote unit, run ./setup again.
data: /data

bus:
  url: tls://bus-1:4222, tls://bus-2:4223, tls://bus-3:4224
  replicas: 3
  credentials: credentials

station:
  listen: 0.0.0.0:8443
  tls_cert: credentials/station/cert.pem
  tls_key: credentials/station/key.pem

# These patients are simulated. Give each bed its device.
units:
  - name: Ward 1
    beds:
      - {name: "1", source: {simulator: {}}}
      - {name: "2", source: {simulator: {spo2: 95, pulse: 88}}}
      - name: "3"
        source:
          simulator:
            loop: 3m
            script: [{at: 60s, over: 20s, spo2: 84}, {at: 110s, over: 15s, spo2: 97}]
  - name: Ward 2
    beds:
      - {name: "1", source: {simulator: {pulse: 64}}}
      - {name: "2", source: {simulator: {rhythm: fibrillation, pulse: 96}}}
  - name: Ambulance 1
    remote: true
    beds:
      - {name: "1"}

# Plethora's configuration: see /usr/share/doc/plethora/configuration.md.
# After a change: systemctl restart plethora

# The service can write to no other folder.
data: /var/lib/plethora

units:
  - name: Ward
    beds:
      # This bed alarms until it has its device. "plethora devices" lists the
      # ports and drivers, and "plethora devices PORT" prints the line to put here.
      - name: "1"
        source:
          device: {driver: nonin, port: /dev/serial/by-id/CHANGE-ME}

      # A simulated patient, who is marked as such wherever shown:
      # - name: Training
      #   source: {simulator: {}}

# The station serves this machine only, at http://127.0.0.1:8080. To serve others,
# add a user and a certificate: see /usr/share/doc/plethora/access.md.
# station:
#   listen: 0.0.0.0:8443
#   tls_cert: station.crt
#   tls_key: station.key

# Sound the alarms on this machine's own loudspeaker, with no browser:
# sound:
#   player: [aplay, -q, -t, raw, -f, S16_LE, -r, "48000", -c, "1", -B, "200000"]

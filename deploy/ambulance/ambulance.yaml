# An appliance that also sends its data to its hospital; see docs/ambulance.md.
data: /var/lib/plethora

bus:
  hospital: tls://bus-1:4222, tls://bus-2:4223, tls://bus-3:4224 # the hospital's bus.url
  credentials: credentials

# Alarms sound on this machine's loudspeaker, with no browser. aplay is in alsa-utils.
sound:
  player: [aplay, -q, -t, raw, -f, S16_LE, -r, "48000", -c, "1", -B, "200000"]

# The unit and its beds are named as in the hospital's file.
# This patient is simulated. Give the bed its device.
units:
  - name: Ambulance 1
    beds:
      - {name: "1", source: {simulator: {pulse: 104}}}

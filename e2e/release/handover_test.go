package release

import "testing"

const handoverConfig = `
bus: {url: "nats://%s", storage_mb: 100}
units: [{name: ward, beds: [{name: "1", source: {simulator: {spo2: 93}}}]}]
`

// While a hospital upgrades, a unit can pass between versions of one service, either way.
func TestOldAndNewInstancesHandOverAUnit(t *testing.T) {
	eachRelease(t, func(t *testing.T, released, current *version) {
		const bed = "/api/v1/units/ward/beds/1"
		dir := t.TempDir()
		write(t, dir, "hospital.yaml", handoverConfig, freeAddress())
		serve := func(v *version, service string) *process {
			return v.start(t, dir, "serve", service, "--config", "hospital.yaml", "--data", service)
		}
		serve(current, "bus")
		serve(current, "acquisition")
		station := serve(current, "station")

		running := map[string]*process{}
		handOverTo := func(v *version) {
			for _, service := range []string{"filtering", "estimation", "quality", "alarms"} {
				next := serve(v, service)
				await(t, service+" to connect", func() error {
					_, err := next.get("/healthz")
					return err
				})
				if last := running[service]; last != nil {
					last.stop(t)
				}
				running[service] = next
			}
		}

		handOverTo(released)
		station.command(t, bed, "identify", `"patient": {"id": "SIM-1"}`)
		station.command(t, bed, "configure", `"set": {"spo2_low": 99, "spo2_very_low": 98}`)
		station.shows(t, bed, `{"alarms": [{"condition": "spo2_very_low"}]}`)
		station.command(t, bed, "configure", `"set": {"spo2_low": 87, "spo2_very_low": 77}`)
		const kept = `{"current": true, "patient": {"id": "SIM-1"}, "settings": {"spo2_low": 87, %s},
			"alarms": [{"condition": "spo2_very_low", "latched": true}]}`
		station.shows(t, bed, kept, `"spo2_very_low": 77`)

		// Only the successor can answer a command, so what follows one is its word.
		handOverTo(current)
		station.command(t, bed, "configure", `"set": {"pulse_high": 133}`)
		station.shows(t, bed, kept, `"pulse_high": 133`)

		handOverTo(released)
		station.command(t, bed, "configure", `"set": {"pulse_low": 44}`)
		station.shows(t, bed, kept, `"pulse_high": 133, "pulse_low": 44`)
	})
}

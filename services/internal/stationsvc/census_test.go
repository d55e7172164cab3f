package stationsvc

import (
	"log/slog"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/config"
	"plethora/services/internal/telemetry"
)

func TestCensusCountsBedsAndTechnicalAlarmsByUnit(t *testing.T) {
	process, err := telemetry.New(t.Context(), "test", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer process.Close()
	c, err := newCensus(process.Reporter("station").Meter, config.NewCurrent(&config.Installation{Served: []config.Unit{{Name: "A", Beds: make([]config.Bed, 4)}, {Name: "B", Beds: make([]config.Bed, 2)}}}))
	if err != nil {
		t.Fatal(err)
	}
	take := func(unit string, age time.Duration, statuses ...contracts.Status) {
		c.take(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: unit}, Items: statuses}, age)
	}
	alarm := func(condition contracts.Condition) []contracts.Alarm {
		return []contracts.Alarm{{Condition: condition}}
	}
	const fresh = -time.Hour // stays fresh however slowly the test runs
	take("A", fresh, contracts.Status{Alarms: alarm(contracts.OnBattery)})
	take("A", fresh,
		contracts.Status{Alarms: alarm(contracts.StorageLow)},
		contracts.Status{Bed: "1", Current: true, Alarms: alarm(contracts.SpO2Low), Patient: contracts.Patient{Family: "Doe"}},
		contracts.Status{Bed: "2", Alarms: alarm(contracts.ProbeOff)},
		contracts.Status{Bed: "3", Alarms: alarm(contracts.ProbeOff)},
		contracts.Status{Bed: "4", Standby: true})
	take("B", timing.UnitLost, contracts.Status{Bed: "1", Current: true, Alarms: alarm(contracts.ProbeOff)})

	page := httptest.NewRecorder()
	process.Metrics.ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	got := slices.DeleteFunc(strings.Split(page.Body.String(), "\n"), func(line string) bool { return !strings.Contains(line, `unit="`) })
	want := []string{
		`plethora_beds{state="current",unit="A"} 1`,
		`plethora_beds{state="current",unit="B"} 0`,
		`plethora_beds{state="not_current",unit="A"} 2`,
		`plethora_beds{state="not_current",unit="B"} 2`,
		`plethora_beds{state="standby",unit="A"} 1`,
		`plethora_beds{state="standby",unit="B"} 0`,
		`plethora_technical_alarms{condition="probe_off",unit="A"} 2`,
		`plethora_technical_alarms{condition="storage_low",unit="A"} 1`,
		`plethora_unit_lost{unit="A"} 0`,
		`plethora_unit_lost{unit="B"} 1`,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

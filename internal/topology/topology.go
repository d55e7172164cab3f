// Package topology is the one table of Plethora's services: what each takes in
// and gives out, how long it may take, and what its silence means. The rights on
// a secured bus, the streams, the metrics and the alarms are all derived from it.
package topology

import (
	"slices"
	"time"

	"plethora/contracts"
)

// The names of the services, as they appear in commands, heartbeats and certificates.
const (
	Acquisition = "acquisition"
	Filtering   = "filtering"
	Estimation  = "estimation"
	Quality     = "quality"
	Alarms      = "alarms"
	Recorder    = "recorder"
	Interop     = "interop"
	Uplink      = "uplink"
	Station     = "station"

	// Bus names the NATS server, which is started like a service but has no row.
	Bus = "bus"
)

// Service is one row of the table. On a secured bus a service has the right to
// do what its row says, and no more.
type Service struct {
	Name string
	// Hears is what it takes live, by plain subscription.
	Hears kinds
	// Reads is what it takes from the streams, by replay or from a durable position.
	Reads kinds
	// Output is what it publishes and keeps a stream of.
	Output contracts.Kind
	// Sends is what it publishes that no stream keeps.
	Sends kinds
	// SavesState says that it has the bucket of saved alarm state.
	SavesState bool
	// Aboard says that it runs only in an ambulance's own process, so that it
	// needs no certificate.
	Aboard bool
	// Budget is its part of the time from a frame's last sample to the station,
	// its wait included. It is zero for a service that live data does not pass.
	Budget time.Duration
	// WhenSilent is the alarm of a unit for which its heartbeat is not heard.
	WhenSilent contracts.Condition
}

type kinds = []contracts.Kind

const stageBudget = 130 * time.Millisecond

// Services is in the order in which data flows. They start from the last and stop
// from the first, so that nothing is sent that nobody takes.
var Services = []Service{
	{
		Name: Acquisition, Hears: kinds{contracts.Statuses}, Output: contracts.Frames,
		Budget: 350 * time.Millisecond, WhenSilent: contracts.StageSilent, // the budget includes the wait for a tick
	},
	signalStage(Filtering, contracts.Frames, contracts.Waves),
	signalStage(Estimation, contracts.Waves, contracts.Estimates),
	signalStage(Quality, contracts.Estimates, contracts.Readings),
	{
		Name: Alarms, Hears: kinds{contracts.Readings, contracts.Commands, contracts.Statuses, contracts.Bookings}, Output: contracts.Events,
		Sends: kinds{contracts.Statuses, contracts.Commands, contracts.Queries}, SavesState: true,
		Budget: stageBudget, WhenSilent: contracts.UnitLost, // which the station raises
	},
	{
		Name: Recorder, Hears: kinds{contracts.Queries, contracts.Statuses}, Reads: kinds{contracts.Frames, contracts.Readings, contracts.Events},
		WhenSilent: contracts.RecordingFailing,
	},
	{
		Name: Interop, Hears: kinds{contracts.Statuses}, Reads: kinds{contracts.Readings, contracts.Events},
		Sends: kinds{contracts.Bookings}, WhenSilent: contracts.AlarmLinkFailing,
	},
	{
		Name: Uplink, Hears: kinds{contracts.Statuses, contracts.Readings, contracts.Events},
		Reads: kinds{contracts.Frames, contracts.Readings, contracts.Events}, Aboard: true,
	},
	{
		Name: Station, Hears: kinds{contracts.Readings, contracts.Statuses, contracts.Frames}, Sends: kinds{contracts.Commands, contracts.Queries},
		Budget: stageBudget, WhenSilent: contracts.NoStation,
	},
}

func signalStage(name string, input, output contracts.Kind) Service {
	return Service{Name: name, Hears: kinds{input}, Reads: kinds{input}, Output: output, Budget: stageBudget, WhenSilent: contracts.StageSilent}
}

// Named returns a service's row, or an empty one if there is no such service.
func Named(name string) Service {
	for _, service := range Services {
		if service.Name == name {
			return service
		}
	}
	return Service{}
}

// LivePath lists the services that live data passes, in the order of [contracts.Header.Spent].
func LivePath() []Service {
	return slices.DeleteFunc(slices.Clone(Services), func(s Service) bool { return s.Budget == 0 })
}

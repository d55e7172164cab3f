package alarmsvc

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/services/internal/bus"
	"plethora/services/internal/config"
)

// askTimeout is how long a record may take to answer.
const askTimeout = 2 * time.Second

var errNoLease = errors.New("another instance may have taken the unit over")

// startJobs does in the background what the keeper asks for.
func (u *unit) startJobs() {
	for _, job := range u.keeper.Jobs(u.now()) {
		u.inBackground(func() func() {
			result := u.do(job)
			return func() { u.finish(job, result) }
		})
	}
}

func (u *unit) finish(job alarms.Job, result alarms.Result) {
	// A silent recorder has an alarm of its own, and an ambulance is often out of coverage.
	if result.Err != nil && job.Kind != alarms.AskRecord && job.Kind != alarms.AskHospital {
		u.report.Warn("cannot keep the alarm state; alarms go on", "unit", u.config.Name, "error", result.Err)
	}
	u.keeper.Done(u.now(), job, result)
}

// do may be called from any goroutine, but for the store from one at a time.
func (u *unit) do(job alarms.Job) (result alarms.Result) {
	switch writes := job.Kind == alarms.Save || job.Kind == alarms.KeepAlive; {
	case writes && !u.bus.Leased():
		result.Err = errNoLease
	case job.Kind == alarms.Save:
		// A save that has begun is finished even at a stop, so that its outcome is known.
		result.Err = u.store.save(context.WithoutCancel(u.ctx), job.Data, job.Remove)
		if errors.Is(result.Err, errSuperseded) {
			result.Own, result.Err = u.store.later(context.WithoutCancel(u.ctx))
		}
	case job.Kind == alarms.KeepAlive:
		result.Err = u.store.alive(context.WithoutCancel(u.ctx), job.Ran, job.Data)
	case job.Kind == alarms.Load:
		result.Marks = u.marks.list()
		result.Own, result.Others, result.Err = u.load()
	case job.Kind == alarms.Mark:
		result.Err = u.marks.change(job.Add, job.Remove)
	default:
		result.Known, result.Err = u.ask(job.Kind)
	}
	result.Offline = !u.bus.Connected() || !u.bus.Leased()
	return result
}

// load reads the unit's state. A unit that has none, and the installation's first,
// also read the states of units that the configuration does not have.
func (u *unit) load() (own *alarms.SavedState, others []alarms.SavedState, err error) {
	own, err = u.store.load(u.ctx, u.config.Was)
	units := u.current.Get().Units
	if err == nil && (own == nil || slices.Index(config.Names(config.Local(units)), u.config.Name) == 0) {
		others, err = u.bucket.others(u.ctx, config.NamesEver(units))
	}
	return own, others, err
}

func (u *unit) ask(whom alarms.JobKind) (known contracts.LastKnown, err error) {
	query, limit := u.bus.Query, askTimeout
	if whom == alarms.AskHospital {
		query, limit = u.bus.QueryHospital, askTimeout+3*timing.LongestRoundTrip
	}
	ctx, cancel := context.WithTimeout(u.ctx, limit)
	defer cancel()
	answer, err := query(ctx, u.config.Name, contracts.Query{Topic: contracts.TopicBeds, Bed: u.config.Beds[0].Name})
	switch {
	case errors.Is(err, bus.ErrMayNotQuery):
		return known, nil // there is no record to be had until the bus is upgraded
	case err != nil:
		return known, err
	case answer.Refusal == nil:
		return known, json.Unmarshal(answer.Data, &known)
	case answer.Refusal.Code == contracts.Unavailable:
		return known, answer.Refusal
	}
	// A recorder from before this topic looks for the bed's first stay, and refuses
	// the topic only if it has found one.
	return contracts.LastKnown{Incomplete: answer.Refusal.Code != contracts.NotFound}, nil
}

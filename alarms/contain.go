package alarms

import (
	"fmt"
	"slices"

	"plethora/contracts"
)

// contain is deferred around one bed's work, so that a panic there leaves the other
// beds monitored. The bed watches afresh, and alarms until a person resets that.
func (b *bed) contain() {
	cause := recover()
	if cause == nil {
		return
	}
	if k := b.unit.keeper; k != nil && k.OnPanic != nil {
		k.OnPanic(b.Name, cause)
	}
	b.watch = newWatch(b.unit.clock)
	b.Alarms = slices.DeleteFunc(b.Alarms, func(a *alarm) bool { return a == nil })
	if b.find(contracts.StageSilent) == nil {
		a := newAlarm(contracts.StageSilent, fmt.Sprintf("a fault in Plethora has interrupted the alarms of bed %s; watch the patient, and report it", b.Name))
		a.Priority, a.Latched = contracts.High, true
		b.raise(a, nil)
	}
}

func (b *bed) tick() {
	defer b.contain()
	b.review()
}

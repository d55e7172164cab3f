package station

import (
	"maps"
	"sync"
	"time"
)

// A failed log-in is a debt that is paid off with time. It is charged to the
// name at that address, to the address and to the name, with more credit for
// the wider two, so that one guesser does not lock a nurse out everywhere.
var allowances = [...]struct {
	burst int
	each  time.Duration
}{{5, 30 * time.Second}, {30, 5 * time.Second}, {50, 10 * time.Second}}

const maxDebtors = 50_000

type debtor struct {
	allowance     int
	name, address string
}

func debtors(name, address string) [len(allowances)]debtor {
	return [...]debtor{{0, name, address}, {1, "", address}, {2, name, ""}}
}

// throttle limits attempts to log in. The zero value is ready to use.
type throttle struct {
	mu    sync.Mutex
	clear map[debtor]time.Duration // when each debt is paid off
}

// charge counts an attempt before it is checked, so that parallel guesses gain
// nothing. It returns how long to wait, if the attempt may not be made.
func (t *throttle) charge(name, address string, now time.Duration) (wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.clear == nil {
		t.clear = map[debtor]time.Duration{}
	}
	all := debtors(name, address)
	for i, d := range all {
		wait = max(wait, t.clear[d]-now-time.Duration(allowances[i].burst-1)*allowances[i].each)
	}
	if wait > 0 {
		return wait
	}
	if len(t.clear) >= maxDebtors {
		if maps.DeleteFunc(t.clear, func(_ debtor, at time.Duration) bool { return at <= now }); len(t.clear) >= maxDebtors {
			return allowances[0].each
		}
	}
	for i, d := range all {
		t.clear[d] = max(t.clear[d], now) + allowances[i].each
	}
	return 0
}

// refund takes back the charge for an attempt that succeeded.
func (t *throttle) refund(name, address string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, d := range debtors(name, address) {
		t.clear[d] -= allowances[i].each
	}
}

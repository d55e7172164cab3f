package interop

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/contracts"
)

// This is [TestNothingIsLostToAReceiverThatFailsAtRandom] for the failures that only HTTP has.
func TestNothingIsLostToAFHIRServerThatFailsAtRandom(t *testing.T) {
	t.Parallel()
	const timeout = 100 * time.Millisecond
	always := func(status int) func(string) int { return func(string) int { return status } }
	habits := []func(bundle string) int{
		always(http.StatusOK), always(http.StatusBadRequest), always(http.StatusInternalServerError), always(http.StatusServiceUnavailable),
		func(string) int { panic(http.ErrAbortHandler) },
		func(string) int { time.Sleep(timeout * 11 / 10); return http.StatusOK },
		func(bundle string) int {
			if strings.Contains(bundle, ben.Family) {
				return http.StatusPreconditionFailed
			}
			return http.StatusOK
		},
	}
	var mu sync.Mutex
	locked := func(do func()) { mu.Lock(); defer mu.Unlock(); do() }
	var accounted []string
	behave, attempts := habits[0], 0
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		bundle, err := io.ReadAll(r.Body)
		locked(func() {
			attempts++
			status := behave(string(bundle))
			if status == http.StatusOK && err == nil {
				accounted = append(accounted, string(bundle))
			}
			w.WriteHeader(status)
		})
	}))
	defer server.Close()

	b := backlog(t, 0, Receiver{Name: "ehr", FHIR: server.URL, Timeout: timeout})
	b.stayEvent(contracts.Admitted, -5, "2", "s2", ben)
	b.commit()
	random := rand.New(rand.NewPCG(1, 18))
	turns := slices.Concat(random.Perm(len(habits)), random.Perm(len(habits)))
	for round, habit := range turns {
		var before int
		locked(func() { before, behave = attempts, habits[habit] })
		if round == 0 || random.IntN(4) == 0 {
			b.restart()
			b.run()
		}
		b.play("1", "s1", round, round+1)
		b.play("2", "s2", round, round+1)
		b.commit()
		b.await("some attempts", func() (done bool) { locked(func() { done = attempts >= before+2 }); return done })
	}
	locked(func() { behave = habits[0] })
	b.awaitEmpty("ehr")

	aside, listed := b.setAside()
	mu.Lock()
	defer mu.Unlock()
	for _, r := range listed {
		accounted = append(accounted, aside.Text(r))
	}
	for round := range turns {
		for _, family := range []string{ada.Family, ben.Family} {
			when := fmt.Sprintf(`"effectiveDateTime":%q`, at(round).Time().Format(time.RFC3339))
			if !slices.ContainsFunc(accounted, func(bundle string) bool {
				return strings.Contains(bundle, when) && strings.Contains(bundle, family) && strings.Contains(bundle, `"value":96`)
			}) {
				t.Errorf("the reading of %s at second %d is neither delivered nor listed", family, round)
			}
		}
	}
}

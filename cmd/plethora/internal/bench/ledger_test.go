package bench

import (
	"fmt"
	"testing"
	"time"
)

// TestWhatNeverArrivesIsCounted shows that the checks can fail, which they do not on an idle machine.
func TestWhatNeverArrivesIsCounted(t *testing.T) {
	// Beds 6 and 22 desaturate, from seconds 0 and 7. The client misses the latter's alarm, and two messages.
	load, m := Load{Beds: 22, Duration: 40 * time.Second}, newMeter()
	ledgers := load.ledgers()
	c := client{m, map[string]*ledger{"unit-1": ledgers[0]}}
	m.since(0, true)
	for index := int64(0); index < 44*sampleRate; index += samplesPerMessage {
		line := fmt.Sprintf(`{"type":"readings","unit":"unit-1","captured":%q,"spent":[1],"beds":[`, time.Now().Format(time.RFC3339Nano))
		for bed := 1; bed <= load.Beds; bed++ {
			line += fmt.Sprintf(`{"bed":"%d","epoch":1,"index":%d,"count":%d,"wave":[1,2]},`, bed, index, samplesPerMessage)
		}
		if index != 1000 && index != 2000 {
			c.take([]byte(line))
			c.take([]byte(line)) // a repeat makes up for nothing
		}
		if bed := map[int64]int{1500: 6, 300: 22, 1600: 21}[index]; bed > 0 {
			c.take(fmt.Appendf(nil, `{"type":"state","unit":"unit-1","beds":[{"bed":"1"},{"bed":"%d","alarms":[{"condition":"spo2_low"}]}]}`, bed))
		}
	}
	got := balance(ledgers)
	if want := (Delivery{1, 160, 2, 2, 1, []string{"unit-1/22"}}); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if latency := m.whole(10); latency.P99 < 4000 || latency.P50 >= 4000 {
		t.Errorf("with ten messages missing, the latency is %+v", latency)
	}
}

package deploy_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/internal/testenv"
)

const rules = "prometheus/alerts.yaml"

func TestAlertRulesFireAsDescribed(t *testing.T) {
	do(t, "promtool", "check", "rules", "--lint-fatal", rules)
	do(t, "promtool", "test", "rules", "prometheus/alerts_test.yaml")
}

func TestAlertRulesNameRealConditions(t *testing.T) {
	lists := regexp.MustCompile(`condition=~"(.*?)"`).FindAllStringSubmatch(read(t, rules), -1)
	if len(lists) == 0 {
		t.Fatal("no rule names a condition")
	}
	conditions := read(t, "../contracts/alarm.go") + read(t, "../contracts/paging.go")
	for _, list := range lists {
		for name := range strings.SplitSeq(list[1], "|") {
			if !strings.Contains(conditions, fmt.Sprintf("Condition = %q", name)) {
				t.Errorf("there is no condition %q", name)
			}
		}
	}
}

// testMetrics gives the binary cause to export every metric that the rules use.
func (a appliance) testMetrics(t *testing.T) {
	t.Parallel()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	free.Close()
	config := filepath.Join(t.TempDir(), "plethora.yaml")
	do(t, a.binary, "certificate", "--out", filepath.Dir(config))
	must(t, os.WriteFile(config, fmt.Appendf(nil,
		"{data: data, interop: {receivers: [{name: paging, hl7: %[1]q, tls: true, cert_file: station/cert.pem, key_file: station/key.pem}]}, "+
			"bus: {listen: %[1]q}, units: [{name: Ward, beds: [{name: A, source: {device: {driver: nonin, port: %q}}}]}]}",
		free.Addr(), a.root+"/absent"), 0o600))
	url, _ := a.start(t, nil, "run", "--config", config)

	bus, err := nats.Connect(free.Addr().String())
	must(t, err)
	defer bus.Close()
	frames, err := bus.SubscribeSync(contracts.Frames.Subject("Ward"))
	must(t, err)
	msg, err := frames.NextMsg(patience)
	must(t, err)
	m, err := contracts.Decode[contracts.Frame](msg.Data)
	must(t, err)
	m.Captured = m.Captured.Add(-6 * time.Second) // so old that filtering gives it up
	old, err := contracts.Encode(m)
	must(t, err)

	missing := regexp.MustCompile(`\b(plethora|process)_\w+`).FindAllString(read(t, rules), -1)
	if len(missing) == 0 {
		t.Fatal("the rules name no metric")
	}
	defer func() { t.Log("metrics that never came:", missing) }()
	testenv.Eventually(t, patience, "every metric of the rules", func() bool {
		must(t, bus.Publish(msg.Subject, old))
		must(t, bus.Publish(msg.Subject, []byte("malformed")))
		page := get(t, url+"/metrics", "")
		missing = slices.DeleteFunc(missing, func(name string) bool {
			return strings.Contains(page, "\n"+name+"{") || strings.Contains(page, "\n"+name+" ")
		})
		return len(missing) == 0
	})
}

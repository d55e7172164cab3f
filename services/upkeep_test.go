package services_test

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/internal/pki"
	"plethora/services"
	"plethora/services/internal/rig"
)

func TestMetricsTellWhatRunsOut(t *testing.T) {
	t.Parallel()
	r, address := rig.New(t, rig.SimulatedUnit("ward")), fmt.Sprint("127.0.0.1:", rig.FreePort(t))
	r.Config.Bus.Credentials = t.TempDir()
	_, err := pki.Issue(r.Config.Bus.Credentials, "recorder", nil)
	r.Must(err)
	taken, err := net.Listen("tcp", address)
	r.Must(err)
	r.Start(services.Options{Service: "recorder", Listen: address, Version: "1.2.3"})
	r.Await("a complaint about the address", func() bool { return strings.Contains(r.Logs.String(), "cannot serve /healthz") })
	taken.Close()
	r.Await("the address", func() bool { return strings.Contains(r.Logs.String(), "serving /healthz") })

	_, page := r.Request("GET", "http://"+address+"/metrics")
	value := func(series string) float64 {
		found := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (.+)$`).FindStringSubmatch(page)
		if found == nil {
			t.Fatalf("there is no %s in:\n%s", series, page)
		}
		number, _ := strconv.ParseFloat(found[1], 64)
		return number
	}
	if value(`plethora_build_info{version="1.2.3"}`) != 1 || value("plethora_disk_free_bytes") <= 0 || value("plethora_disk_free_bytes") > value("plethora_disk_size_bytes") {
		t.Error(page)
	}
	for name, years := range map[string]int{"bus/recorder": 5, "bus/authority": 20} {
		expiry := time.Unix(int64(value(`plethora_certificate_expiry_timestamp_seconds{certificate="`+name+`"}`)), 0)
		if expiry.Sub(time.Now().AddDate(years, 0, 0)).Abs() > 48*time.Hour {
			t.Errorf("%s expires on %v", name, expiry)
		}
	}
}

func TestAServerThatIsTooOldIsRefused(t *testing.T) {
	t.Parallel()
	for name, late := range map[string]bool{"at the start": false, "when it comes later": true} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, rig.SimulatedUnit("ward"))
			listener, err := net.Listen("tcp", strings.TrimPrefix(r.Config.Bus.URL, "nats://"))
			r.Must(err)
			defer listener.Close()
			go actAsServer(listener, "2.9.25", late)
			ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
			defer cancel()
			err = services.Run(ctx, services.Options{Config: r.Config, Service: "station"})
			if text := fmt.Sprint(err); !strings.Contains(text, "2.9.25") || !strings.Contains(text, "2.14 or later") {
				t.Errorf("got %v", err)
			}
		})
	}
}

// actAsServer greets clients as a NATS server of some version, and answers their pings.
func actAsServer(listener net.Listener, version string, dropFirst bool) {
	for ; ; dropFirst = false {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		if !dropFirst {
			fmt.Fprintf(conn, "INFO {\"version\":%q,\"proto\":1,\"headers\":true,\"max_payload\":1048576}\r\n", version)
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				if lines.Text() == "PING" {
					fmt.Fprint(conn, "PONG\r\n")
				}
			}
		}
		conn.Close()
	}
}

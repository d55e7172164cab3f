package station

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"plethora/internal/users"
)

func TestAStationKeepsItsUsersWhenTheirFileIsLost(t *testing.T) {
	for name, lose := range map[string]func(path string) error{
		"deleted":   os.Remove,
		"cut short": func(path string) error { return os.Truncate(path, 20) },
		"emptied":   func(path string) error { return os.Truncate(path, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			token := r.user("v", users.Viewer)
			r.want(200, "", "GET /api/v1/beds", "", token...)
			if err := lose(users.Path(r.options.Data)); err != nil {
				t.Fatal(err)
			}
			restarted := newRig(t, func(o *Options) { o.Data, o.OutlastUsersFile = r.options.Data, true })
			for _, station := range []*rig{r, restarted} {
				station.want(401, "", "GET /api/v1/beds", "")
				station.want(200, "", "GET /api/v1/beds", "", token...)
			}
		})
	}
}

func TestUsersThatWereNeverReadAdmitNobodyUntilRepaired(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(users.Path(dir), []byte(`{"vers`), 0o600); err != nil {
		t.Fatal(err)
	}
	r := newRig(t, func(o *Options) { o.Data, o.OutlastUsersFile = dir, true })
	r.want(503, "users cannot be read", "POST /api/v1/session", login("nurse", password))
	if err := os.Remove(users.Path(dir)); err != nil {
		t.Fatal(err)
	}
	r.want(401, "", "GET /api/v1/beds", "")
	r.want(200, "", "GET /api/v1/beds", "", r.user("v", users.Viewer)...)

	if err := users.Update(dir, func(users.List) (users.List, error) { return nil, nil }); err != nil {
		t.Fatal(err)
	}
	r.want(200, "", "GET /api/v1/beds", "") // removing the last user is meant
}

func TestMetricsNameOnlyTheUsersUnits(t *testing.T) {
	const own, others = "up 1\nbeds{state=\"current\",unit=\"ICU\"} 2\n", "lost{unit=\"Ward \\\"7\\\"\"} 0\nlost{unit=\"ICU 2\"} 0\n"
	r := newRig(t, func(o *Options) {
		o.Metrics = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			_, _ = io.WriteString(w, own+others+request.Header.Get("Accept-Encoding"))
		})
	})
	limited := append(r.user("nurse", users.Viewer, "ICU"), "Accept-Encoding", "gzip")
	if got := r.do("GET /metrics", "", limited...).Body.String(); got != own {
		t.Errorf("a user of one unit gets:\n%s", got)
	}
	r.want(200, own+others, "GET /metrics", "", r.user("prometheus", users.Viewer)...)
}

func TestOneUserCannotTakeEveryPlace(t *testing.T) {
	r := newRig(t)
	r.tell()
	greedy, other := r.user("greedy", users.Viewer), r.user("other", users.Viewer)
	for r.streamsOf.take("greedy", maxStreamsOfUser) || r.reviewsOf.take(reviewer{"greedy", "ICU"}, maxReviews) {
	}
	for _, line := range []string{"HEAD /api/v1/live", "GET " + bedOne + "/stays"} {
		if got := r.do(line, "", greedy...); got.Code != 503 || !strings.Contains(got.Body.String(), "greedy") {
			t.Errorf("%s: %d %s", line, got.Code, got.Body)
		}
		r.want(200, "", line, "", other...)
	}
	r.want(200, "", "GET /api/v1/units/Ward%207%2FNorth/beds/1/stays", "", greedy...)
}

package station

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
	"plethora/internal/users"
)

var exportTypes = map[string]struct{ extension, media string }{
	"csv":  {".csv", "text/csv; charset=utf-8"},
	"edf":  {".edf", "application/octet-stream"},
	"wfdb": {".zip", "application/zip"},
}

func (s *Station) reviewRoutes() []route {
	var routes []route
	for _, topic := range []contracts.Topic{contracts.TopicStays, contracts.TopicTrend, contracts.TopicEvents, contracts.TopicWaveform, contracts.TopicReport} {
		routes = append(routes, route{"GET " + bedPath + "/" + string(topic), users.Viewer, func(c *call) error { return s.review(c, topic) }})
	}
	return append(routes, route{"GET " + bedPath + "/export", users.Clinician, s.download})
}

func (s *Station) review(c *call, topic contracts.Topic) error {
	q, err := s.query(c, topic)
	if err != nil {
		return err
	}
	// The present stay lasts until now, however long ago its last value was.
	if topic == contracts.TopicReport && q.Stay == s.bedNow(c.unit, c.bed).Stay {
		now := contracts.TimeOf(time.Now())
		q.To = min(cmp.Or(q.To, now), now)
	}
	return s.relay(c, q, http.Header{"Content-Type": {"application/json"}})
}

func (s *Station) download(c *call) error {
	q, err := s.query(c, contracts.TopicExport)
	if err != nil {
		return err
	}
	q.Format = cmp.Or(c.URL.Query().Get("format"), "csv")
	as, known := exportTypes[q.Format]
	if !known {
		return invalid("format is csv, edf or wfdb")
	}
	if values, given := c.URL.Query()["anonymous"]; given {
		q.Anonymous, err = strconv.ParseBool(cmp.Or(values[0], "true"))
		if err != nil {
			return invalid("anonymous is true or false")
		}
	}
	name := "plethora"
	if !q.Anonymous {
		name = strings.NewReplacer("/", "-", `\`, "-").Replace(c.unit.name + " " + c.bed)
	}
	s.options.Log.Info("download of the record", "user", c.user.Name, "unit", c.unit.name, "bed", c.bed, "format", q.Format, "anonymous", q.Anonymous)
	return s.relay(c, q, http.Header{
		"Content-Type":        {as.media},
		"Content-Disposition": {mime.FormatMediaType("attachment", map[string]string{"filename": name + as.extension})},
	})
}

// query reads what all the routes have in common.
func (s *Station) query(c *call, topic contracts.Topic) (q contracts.Query, err error) {
	values := c.URL.Query()
	q = contracts.Query{Topic: topic, Bed: c.bed, Stay: values.Get("stay")}
	if !values.Has("stay") && topic != contracts.TopicStays {
		// Without a status, an empty stay would be taken for the bed's first patient.
		bed := s.bedNow(c.unit, c.bed)
		q.Stay = bed.Stay
		if bed.Lost || bed.Revision == 0 {
			return q, unavailable("the station does not know who is in the bed; name the stay, which %s/stays lists", strings.TrimSuffix(c.URL.Path, "/"+string(topic)))
		}
	}
	if len(q.Stay) > 256 {
		return q, invalid("stay is too long to be an id")
	}
	if text := values.Get("points"); text != "" {
		q.Points, err = strconv.Atoi(text)
		if err != nil || q.Points < 1 {
			return q, invalid("points is a whole number above 0")
		}
	}
	err = readPeriod(values, &q)
	return q, err
}

// readsNamedStay says whether the call reads the record of a stay that it names.
// The record outlasts the bed, which need not exist any more.
func (c *call) readsNamedStay() bool {
	return strings.HasPrefix(c.Pattern, "GET "+bedPath+"/") && c.URL.Query().Has("stay") && contracts.CheckName(c.bed) == nil
}

// readPeriod reads from, to and last.
func readPeriod(values url.Values, q *contracts.Query) error {
	for key, into := range map[string]*contracts.Time{"from": &q.From, "to": &q.To} {
		if text := values.Get(key); text != "" {
			t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1)) // a + that was not escaped
			if err != nil {
				return invalid("%s is a time like 2026-03-01T08:00:00Z", key)
			}
			*into = cmp.Or(contracts.TimeOf(t), 1)
		}
	}
	if text := values.Get("last"); text != "" {
		length, err := parseLength(text)
		if err != nil || values.Get("from") != "" {
			return invalid("last is a length of time like 10m, 12h or 7d, and goes instead of from")
		}
		q.To = cmp.Or(q.To, contracts.TimeOf(time.Now()))
		q.From = q.To.Add(-length)
	}
	return nil
}

func parseLength(text string) (time.Duration, error) {
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 12); err == nil && strings.HasSuffix(text, "d") {
		text = fmt.Sprint(24*days, "h")
	}
	length, err := time.ParseDuration(text)
	if err == nil && length < time.Second {
		err = errors.New("too short")
	}
	return length, err
}

// relay passes the recorder's answer on as it comes.
func (s *Station) relay(c *call, q contracts.Query, header http.Header) error {
	who := reviewer{c.user.Name, c.unit.name}
	if !s.reviewsOf.take(who, maxReviews) {
		return unavailable("%s already has %d requests for the record of %s under way; wait for them", who.user, maxReviews, who.unit)
	}
	defer s.reviewsOf.giveBack(who)
	w := &answerWriter{c: c, header: header}
	err := s.options.Bus.Query(c.Context(), c.unit.name, q, w)
	if err != nil && (w.begun || c.Context().Err() != nil) {
		panic(http.ErrAbortHandler) // so that half a file cannot pass for a whole one
	}
	return err
}

// answerWriter sets its header only once there is an answer, so a refusal is no download.
type answerWriter struct {
	c      *call
	header http.Header
	begun  bool
}

func (w *answerWriter) Write(data []byte) (int, error) {
	if !w.begun {
		w.begun = true
		maps.Copy(w.c.w.Header(), w.header)
	}
	_ = http.NewResponseController(w.c.w).SetWriteDeadline(time.Now().Add(timing.DownloadStall)) // or else the server's own holds
	return w.c.w.Write(data)
}

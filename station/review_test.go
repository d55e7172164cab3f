package station

import (
	"context"
	"errors"
	"io"
	"net/http"
	"testing"
	"time"

	"plethora/contracts"
)

// failingRecord notes the query, and fails after the first piece of its answer.
type failingRecord struct {
	Bus
	asked chan contracts.Query
}

func (f failingRecord) Query(_ context.Context, _ string, q contracts.Query, answer io.Writer) error {
	f.asked <- q
	_, err := answer.Write(make([]byte, 100_000))
	return errors.Join(err, errors.New("the recorder died"))
}

func TestADownloadIsOfThePresentStayAndNeverEndsShortInSilence(t *testing.T) {
	asked := make(chan contracts.Query, 1)
	r := newRig(t, func(o *Options) { o.Bus = failingRecord{o.Bus, asked} })
	r.want(http.StatusServiceUnavailable, "who is in the bed", "GET "+bedOne+"/export", "")
	url := r.serve()
	r.tell(func(s *contracts.Status) { s.Stay = "present" })
	response, err := http.Get(url + bedOne + "/export?format=edf&anonymous&last=2d")
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatal(response, err)
	}
	defer response.Body.Close()
	if _, err := io.ReadAll(response.Body); err == nil {
		t.Error("half a file passed for a whole one")
	}
	q, name := <-asked, response.Header.Get("Content-Disposition")
	if q.Stay != "present" || !q.Anonymous || q.To.Sub(q.From) != 48*time.Hour || name != "attachment; filename=plethora.edf" {
		t.Errorf("asked %+v for %s", q, name)
	}
}

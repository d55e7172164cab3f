package station

import (
	"bytes"
	"net/http"
	"regexp"
	"strconv"
)

// unitLabel finds a series' unit in Prometheus's text format.
var unitLabel = regexp.MustCompile(`[{,]unit=("(?:[^"\\]|\\.)*")`)

// metrics leaves out the series of units that the user does not see.
func (s *Station) metrics(c *call) error {
	if s.options.Metrics == nil {
		return notFound("this station keeps no metrics")
	}
	if len(c.user.Units) == 0 {
		s.options.Metrics.ServeHTTP(c.w, c.Request)
		return nil
	}
	asText := c.Clone(c.Context())
	asText.Header = http.Header{} // so that no other format or compression is agreed
	page := &heldResponse{ResponseWriter: c.w}
	s.options.Metrics.ServeHTTP(page, asText)
	for line := range bytes.Lines(page.body) {
		if label := unitLabel.FindSubmatch(line); label != nil {
			if unit, err := strconv.Unquote(string(label[1])); err != nil || !c.user.Sees(unit) {
				continue
			}
		}
		c.w.Write(line) //nolint:errcheck // nobody is left to tell
	}
	return nil
}

// heldResponse keeps a response's body back.
type heldResponse struct {
	http.ResponseWriter
	body []byte
}

func (r *heldResponse) Write(data []byte) (int, error) {
	r.body = append(r.body, data...)
	return len(data), nil
}

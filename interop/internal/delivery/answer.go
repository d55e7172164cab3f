package delivery

import (
	"fmt"
	"net/http"
	"time"
)

// Verdict is what an answer means. None says that a message is at fault: the
// same refusals come from a database that is down and from an expired
// certificate, so only the fate of other messages can tell.
type Verdict int

// The verdicts.
const (
	Accepted    Verdict = iota
	Unreachable         // no message would have got through
	Unanswered          // the receiver may or may not have it
	Refused             // not taken, for the message's sake or the receiver's
	Filtered            // refused in the way that an engine filters on purpose
)

// Answer is what became of one attempt.
type Answer struct {
	Verdict Verdict
	// Why is in our own words. Reply may name the patient, so it is never logged.
	Why   string
	Reply []byte
	// RetryAfter is how long the receiver asked to be left alone.
	RetryAfter time.Duration
}

// JudgeHL7 reads MSA-1, and the number in ERR or 0. It reports whether the code
// is one that an acknowledgement can have.
func JudgeHL7(code string, cause int) (Answer, bool) {
	a := Answer{Why: "the receiver answered " + code}
	if cause > 0 {
		a.Why += fmt.Sprintf(", error %d", cause)
	}
	switch {
	case code == "AA" || code == "CA":
		a.Verdict = Accepted
	case code == "AR" && cause <= 0:
		a.Verdict = Filtered
	case code == "AR" || code == "AE" || code == "CR" || code == "CE":
		a.Verdict = Refused
	default:
		return Answer{}, false
	}
	return a, true
}

var cures = map[int]string{
	http.StatusBadRequest:           "if every message fails, check the client certificate, and that the address has https://",
	http.StatusUnauthorized:         "renew the token",
	http.StatusForbidden:            "check the token's rights",
	http.StatusNotFound:             "check the base address",
	http.StatusMethodNotAllowed:     "check the base address",
	http.StatusUnsupportedMediaType: "check the base address",
	http.StatusPreconditionFailed:   "two Patients on the server may share the number",
}

// JudgeHTTP reads the status of a transaction, or of one of its entries.
func JudgeHTTP(status int) Answer {
	a := Answer{Verdict: Refused, Why: fmt.Sprintf("HTTP %d %s", status, http.StatusText(status))}
	if cure := cures[status]; cure != "" {
		a.Why += "; " + cure
	}
	switch status {
	case http.StatusUnauthorized, http.StatusProxyAuthRequired, http.StatusRequestTimeout,
		http.StatusTooEarly, http.StatusTooManyRequests, http.StatusServiceUnavailable:
		a.Verdict = Unreachable
	}
	switch status / 100 {
	case 2:
		a.Verdict = Accepted
	case 3:
		a.Verdict, a.Why = Unreachable, a.Why+"; redirects are not followed, so give the final address"
	}
	return a
}

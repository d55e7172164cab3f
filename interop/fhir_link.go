package interop

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

const (
	fhirJSON         = "application/fhir+json"
	maxResponseBytes = 1 << 20
	maxRetryAfter    = 5 * time.Minute
)

// fhirLink posts transactions to a FHIR server.
type fhirLink struct {
	from   *Config
	to     *Receiver
	client *http.Client
	// notBefore honours the server's Retry-After.
	notBefore time.Time
}

func (l *fhirLink) encode(m *message) ([]byte, error) { return encodeFHIR(m, l.from, l.to) }

func (l *fhirLink) send(ctx context.Context, _ string, body []byte) answer {
	pause(ctx, time.Until(l.notBefore))
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	response, err := l.post(httptrace.WithClientTrace(ctx, trace), body)
	if err != nil {
		l.close()
		if connected.Load() {
			return answer{verdict: unanswered, why: err.Error()}
		}
		return answer{verdict: unreachable, why: err.Error()}
	}
	defer response.Body.Close()
	if seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 31); err == nil {
		l.notBefore = time.Now().Add(min(time.Duration(seconds)*time.Second, maxRetryAfter))
	}
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes+1))
	if err != nil {
		return answer{verdict: unanswered, why: "the response broke off: " + err.Error()}
	}
	a := parseResponse(response.StatusCode, reply)
	// Some servers quote the request's headers in an error.
	if token, ok := strings.CutPrefix(response.Request.Header.Get("Authorization"), "Bearer "); ok {
		reply = bytes.ReplaceAll(reply, []byte(token), []byte("[token]"))
	}
	a.reply = reply
	return a
}

func (l *fhirLink) post(ctx context.Context, body []byte) (*http.Response, error) {
	if l.client == nil {
		config, err := l.to.tlsConfig()
		if err != nil {
			return nil, err
		}
		l.client = &http.Client{
			Timeout:       l.to.timeout(),
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
			Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, MaxResponseHeaderBytes: 64 << 10},
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.to.FHIR, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", fhirJSON+"; charset=utf-8")
	request.Header.Set("Accept", fhirJSON)
	request.Header.Set("Prefer", "return=minimal")
	token, err := l.to.token()
	if err != nil {
		return nil, err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return l.client.Do(request)
}

// check has nothing to do: a FHIR server is sent no alarms.
func (l *fhirLink) check(context.Context) error { return nil }

func (l *fhirLink) close() {
	if l.client != nil {
		l.client.CloseIdleConnections()
		l.client = nil
	}
}

// parseResponse judges a server's answer to a transaction.
func parseResponse(status int, body []byte) answer {
	if status/100 != 2 {
		return judgeStatus(status)
	}
	if len(body) > maxResponseBytes {
		return answer{verdict: unanswered, why: fmt.Sprintf("the response has more than %d bytes", maxResponseBytes)}
	}
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(body) == 0 {
		return judgeStatus(status)
	}
	var response struct {
		ResourceType string
		Entry        []struct{ Response struct{ Status string } }
		Issue        []struct{ Severity string }
	}
	// A proxy's sign-in page also comes with 200.
	if json.Unmarshal(body, &response) != nil || response.ResourceType != "Bundle" && response.ResourceType != "OperationOutcome" {
		return answer{verdict: unreachable, why: fmt.Sprintf("HTTP %d, but not with a FHIR Bundle; check the base address", status)}
	}
	for _, issue := range response.Issue {
		if issue.Severity == "error" || issue.Severity == "fatal" {
			return answer{verdict: refused, why: fmt.Sprintf("HTTP %d, but with an error in an OperationOutcome", status)}
		}
	}
	for _, entry := range response.Entry {
		number, _, _ := strings.Cut(entry.Response.Status, " ")
		if status, _ := strconv.Atoi(number); status >= 400 && status < 600 {
			a := judgeStatus(status)
			a.why += " (for an entry)"
			return a
		}
	}
	return judgeStatus(status)
}

// judgeStatus blames the message only where the fault can be the message's: a
// wrong address or token must not throw a backlog away.
func judgeStatus(status int) answer {
	a := answer{verdict: unreachable, why: fmt.Sprintf("HTTP %d %s", status, http.StatusText(status))}
	switch status {
	case http.StatusUnauthorized:
		a.why += "; renew the token"
	case http.StatusForbidden:
		// It may be the token's rights, or one patient's record.
		a.verdict, a.why = refused, a.why+"; check the token's rights"
	case http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusUnsupportedMediaType:
		a.verdict, a.why = refused, a.why+"; check the base address"
	case http.StatusInternalServerError, http.StatusConflict, http.StatusLocked:
		a.verdict = refused
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusTooEarly, http.StatusProxyAuthRequired:
	default:
		switch status / 100 {
		case 2:
			a.verdict = accepted
		case 3:
			a.why += "; redirects are not followed, so give the final address"
		case 4:
			a.verdict = rejected
		}
	}
	return a
}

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

	"golang.org/x/oauth2"

	"plethora/interop/internal/delivery"
)

const (
	fhirJSON         = "application/fhir+json"
	maxResponseBytes = 1 << 20
	maxRetryAfter    = 5 * time.Minute
)

// fhirLink posts transactions to a FHIR server.
type fhirLink struct {
	to     *Receiver
	client *http.Client
	// fetched is the token that OAuth last gave.
	fetched *oauth2.Token
}

func (l *fhirLink) send(ctx context.Context, _ string, body []byte, wait time.Duration) delivery.Answer {
	a := l.exchange(ctx, body, wait)
	if a.Verdict != delivery.Accepted {
		l.close() // so that a renewed certificate is read
	}
	return a
}

func (l *fhirLink) exchange(ctx context.Context, body []byte, wait time.Duration) delivery.Answer {
	if err := l.connect(); err != nil {
		return unreachable(err.Error())
	}
	token, err := l.token(ctx)
	if err != nil {
		return unreachable(err.Error())
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	response, err := l.post(httptrace.WithClientTrace(ctx, trace), body, token)
	if err != nil && connected.Load() {
		return unanswered(err.Error())
	} else if err != nil {
		return unreachable(err.Error())
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized {
		l.fetched = nil
	}
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes+1))
	if err != nil {
		return unanswered("the response broke off: " + err.Error())
	}
	a := parseResponse(response.StatusCode, reply)
	a.Reply, a.RetryAfter = reply, retryAfter(response.Header, time.Now())
	if token != "" { // some servers quote the request's headers in an error
		a.Reply = bytes.ReplaceAll(reply, []byte(token), []byte("[token]"))
	}
	return a
}

func (l *fhirLink) connect() error {
	if l.client != nil {
		return nil
	}
	config, err := l.to.tlsConfig()
	if err != nil {
		return err
	}
	l.client = &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, MaxResponseHeaderBytes: 64 << 10},
	}
	return nil
}

// token fetches a new one shortly before the last expires, or once it is refused.
func (l *fhirLink) token(ctx context.Context) (string, error) {
	if l.to.OAuth == nil {
		return l.to.token()
	}
	if !l.fetched.Valid() {
		ctx, cancel := context.WithTimeout(ctx, l.to.timeout())
		defer cancel()
		token, err := l.to.OAuth.fetch(ctx, l.client, l.to.FHIR)
		if err != nil {
			return "", err
		}
		l.fetched = token
	}
	return l.fetched.AccessToken, nil
}

func (l *fhirLink) post(ctx context.Context, body []byte, token string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.to.FHIR, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", fhirJSON+"; charset=utf-8")
	request.Header.Set("Accept", fhirJSON)
	request.Header.Set("Prefer", "return=minimal")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return l.client.Do(request)
}

// retryAfter reads that header: seconds, or a date by the server's own clock.
func retryAfter(header http.Header, now time.Time) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 31); err == nil {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	date, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	if serverNow, err := http.ParseTime(header.Get("Date")); err == nil {
		now = serverNow
	}
	return min(max(date.Sub(now), 0), maxRetryAfter)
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
func parseResponse(status int, body []byte) delivery.Answer {
	if status/100 != 2 {
		return delivery.JudgeHTTP(status)
	}
	if len(body) > maxResponseBytes {
		return unanswered(fmt.Sprintf("the response has more than %d bytes", maxResponseBytes))
	}
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(body) == 0 {
		return delivery.JudgeHTTP(status)
	}
	var response struct {
		ResourceType string
		Entry        []struct{ Response struct{ Status string } }
		Issue        []struct{ Severity string }
	}
	// A proxy's sign-in page also comes with 200.
	if json.Unmarshal(body, &response) != nil || response.ResourceType != "Bundle" && response.ResourceType != "OperationOutcome" {
		return unreachable(fmt.Sprintf("HTTP %d, but not with a FHIR Bundle; check the base address", status))
	}
	for _, issue := range response.Issue {
		if issue.Severity == "error" || issue.Severity == "fatal" {
			return delivery.Answer{Verdict: delivery.Refused, Why: fmt.Sprintf("HTTP %d, but with an error in an OperationOutcome", status)}
		}
	}
	for _, entry := range response.Entry {
		number, _, _ := strings.Cut(entry.Response.Status, " ")
		if status, _ := strconv.Atoi(number); status >= 400 && status < 600 {
			a := delivery.JudgeHTTP(status)
			a.Why += " (for an entry)"
			return a
		}
	}
	return delivery.JudgeHTTP(status)
}

package phones

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"plethora/internal/secret"
)

const sendTimeout = 5 * time.Second

// CheckFiles says whether the certificates can be used. A token may come later, from another program.
func (c *Config) CheckFiles() error {
	_, err := c.client()
	return err
}

// client is made for each message, which are few, so that renewed certificates are read.
func (c *Config) client() (*http.Client, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		roots, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		secure.RootCAs = x509.NewCertPool()
		if !secure.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", c.CAFile)
		}
	}
	return &http.Client{
		Transport:     &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true},
		Timeout:       sendTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, nil
}

// send returns nil once the server has taken the message. No error quotes the address's path.
func (c *Config) send(ctx context.Context, m message) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	request, err := c.request(ctx, m)
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 4096) // the status says it all
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("%s answers HTTP %d", request.URL.Host, response.StatusCode)
	}
	return nil
}

func (c *Config) request(ctx context.Context, m message) (*http.Request, error) {
	if c.Station != "" {
		m.Link = strings.TrimRight(c.Station, "/") + "/#mine/" + url.PathEscape(m.Unit)
	}
	address, body := c.Webhook, any(m)
	if c.Ntfy != "" {
		// As JSON, which is posted to the server's root, names need not fit a header.
		var topic string
		address, topic = path.Split(strings.TrimRight(c.Ntfy, "/"))
		body = ntfyMessageOf(topic, m)
	}
	text, _ := json.Marshal(body) // only text and a number, which cannot fail
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(text))
	if err != nil {
		return nil, errors.New("the address cannot be used")
	}
	request.Header.Set("Content-Type", "application/json")
	if c.TokenFile != "" {
		token, err := secret.Read("token_file", c.TokenFile)
		if err != nil {
			return nil, err
		}
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return request, nil
}

type ntfyMessage struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
	Click    string `json:"click,omitempty"`
}

func ntfyMessageOf(topic string, m message) ntfyMessage {
	// ntfy's priorities 3, 4 and 5 are those that make a sound.
	priority := 2 + max(m.Priority.Rank(), 1)
	topic = strings.ReplaceAll(topic, nursePlaceholder, notInTopic.ReplaceAllStringFunc(m.Nurse, func(other string) string {
		return fmt.Sprintf("_%x", other)
	}))
	return ntfyMessage{topic, m.Title, m.Text, priority, m.Link}
}

package station

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"unicode/utf8"

	"plethora/contracts"
	"plethora/internal/users"
)

const maxBodyBytes = 64 << 10

// call is one request to the API, with who made it and what it is about.
type call struct {
	*http.Request
	w    http.ResponseWriter
	user *users.User
	unit *unit
	bed  string
}

// reply answers with v as JSON.
func (c *call) reply(v any) error {
	data, err := json.Marshal(v)
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "application/json")
	c.w.Write(append(data, '\n')) //nolint:errcheck // nobody is left to tell
	return nil
}

func (c *call) noContent() error {
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}

// decode reads the body, which may be empty, as JSON. The content type is not
// looked at, so plain curl works; [Station.guard] refuses other sites' forms.
func (c *call) decode(into any) error {
	data, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, maxBodyBytes))
	if errors.As(err, new(*http.MaxBytesError)) {
		return &problem{http.StatusRequestEntityTooLarge, "too_large", fmt.Sprintf("the body is larger than %d bytes", maxBodyBytes)}
	} else if err != nil {
		return invalid("the body is cut off: %v", err)
	}
	return decodeJSON(data, into)
}

func decodeJSON(data []byte, into any) error {
	data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	if len(data) == 0 {
		return nil
	}
	if !utf8.Valid(data) {
		return invalid("the body is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return invalid("%s cannot be a JSON %.40s; see /api/v1/openapi.yaml", strings.TrimSuffix("the body's "+wrong.Field, "'s "), wrong.Value)
	} else if err != nil {
		return invalid("the body is not the JSON that this route takes: %.200s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if decoder.InputOffset() < int64(len(data)) {
		return invalid("something follows the body's JSON object")
	}
	return nil
}

// problem is a refusal as the API gives it.
type problem struct {
	status int
	Code   string `json:"code"`
	Why    string `json:"error"`
}

func (p *problem) Error() string { return p.Why }

func invalid(format string, args ...any) error {
	return &contracts.Refusal{Code: contracts.Invalid, Why: fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &contracts.Refusal{Code: contracts.NotFound, Why: fmt.Sprintf(format, args...)}
}

func unavailable(format string, args ...any) error {
	return &contracts.Refusal{Code: contracts.Unavailable, Why: fmt.Sprintf(format, args...)}
}

func forbidden(format string, args ...any) error {
	return &problem{http.StatusForbidden, "forbidden", fmt.Sprintf(format, args...)}
}

// refuse answers with a [problem] or a [contracts.Refusal]. Any other error is
// the station's own fault, and only the log gets its text.
func (s *Station) refuse(w http.ResponseWriter, pattern string, err error) {
	p, ok := errors.AsType[*problem](err)
	if refusal, refused := errors.AsType[*contracts.Refusal](err); refused {
		p = &problem{statusOf(refusal.Code), string(refusal.Code), refusal.Why}
	} else if !ok {
		s.options.Log.Error("request failed", "route", pattern, "error", err)
		p = &problem{http.StatusInternalServerError, "internal", "the station failed; its log says why"}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(p.status)
	json.NewEncoder(w).Encode(p) //nolint:errcheck // nobody is left to tell
}

func statusOf(code contracts.RefusalCode) int {
	switch code {
	case contracts.NotFound:
		return http.StatusNotFound
	case contracts.Conflict:
		return http.StatusConflict
	case contracts.Unavailable:
		return http.StatusServiceUnavailable
	default:
		return http.StatusBadRequest
	}
}

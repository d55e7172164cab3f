package interop

import (
	"cmp"
	"context"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"plethora/internal/secret"
)

// OAuth says how a FHIR server's tokens are fetched: by SMART Backend Services if
// it has KeyFile, and by plain client credentials if it has SecretFile.
type OAuth struct {
	ClientID string `yaml:"client_id"`
	// KeyFile is a private key in PEM, and KeyID its kid in the server's key set.
	KeyFile    string `yaml:"key_file" path:"true"`
	KeyID      string `yaml:"key_id"`
	SecretFile string `yaml:"secret_file" path:"true"`
	// TokenURL is found in the server's SMART configuration if it is not given.
	TokenURL string   `yaml:"token_url"`
	Scopes   []string `yaml:"scopes"`
}

// smartScopes allow the conditional creates of a report.
var smartScopes = []string{"system/Patient.crs", "system/Device.crs", "system/Observation.crs"}

// assertionLife is under SMART's five minutes, for a server whose clock is behind.
const assertionLife = 4 * time.Minute

// Validate says what is wrong with the keys, if anything.
func (o *OAuth) Validate() error {
	switch {
	case o.ClientID == "":
		return errors.New("oauth needs the client_id under which the server has registered Plethora")
	case (o.KeyFile == "") == (o.SecretFile == ""):
		return errors.New("oauth needs either key_file, for SMART Backend Services, or secret_file")
	case (o.KeyFile == "") != (o.KeyID == ""):
		return errors.New("key_id: key_file and key_id go together; give the key's kid as the server knows it")
	case o.TokenURL != "" && !safeForSecrets(o.TokenURL, true):
		return errors.New("token_url: give an address that begins with https:// and holds no password")
	}
	return nil
}

func safeForSecrets(address string, loopbackWillDo bool) bool {
	u, err := url.Parse(address)
	return err == nil && u.User == nil && u.Hostname() != "" &&
		(u.Scheme == "https" || u.Scheme == "http" && loopbackWillDo && isLoopback(u.Hostname()))
}

// credentials reads the secret or the key, anew for each token, and returns a
// request for one at tokenURL.
func (o *OAuth) credentials(tokenURL string) (*clientcredentials.Config, error) {
	request := &clientcredentials.Config{ClientID: o.ClientID, TokenURL: tokenURL, Scopes: o.Scopes}
	if o.SecretFile != "" {
		clientSecret, err := secret.Read("secret_file", o.SecretFile)
		request.ClientSecret = clientSecret
		return request, err
	}
	assertion, err := o.assertion(tokenURL)
	if err != nil {
		return nil, fmt.Errorf("oauth: key_file: %w", err)
	}
	if len(o.Scopes) == 0 {
		request.Scopes = smartScopes
	}
	request.AuthStyle = oauth2.AuthStyleInParams
	request.EndpointParams = url.Values{
		"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"},
		"client_assertion":      {assertion},
	}
	return request, nil
}

func (o *OAuth) assertion(audience string) (string, error) {
	text, err := secret.ReadText(o.KeyFile)
	if err != nil {
		return "", err
	}
	var method jwt.SigningMethod
	var key any
	if rsaKey, err := jwt.ParseRSAPrivateKeyFromPEM([]byte(text)); err == nil {
		method, key = jwt.SigningMethodRS384, rsaKey
	} else if ecKey, err := jwt.ParseECPrivateKeyFromPEM([]byte(afterParameters(text))); err == nil && ecKey.Curve == elliptic.P384() {
		method, key = jwt.SigningMethodES384, ecKey
	} else {
		return "", fmt.Errorf("%s holds no RSA or P-384 private key in PEM without a passphrase", o.KeyFile)
	}
	now := time.Now()
	token := jwt.NewWithClaims(method, jwt.MapClaims{
		"iss": o.ClientID, "sub": o.ClientID, "aud": audience, "jti": rand.Text(), "exp": now.Add(assertionLife).Unix(),
	})
	token.Header["kid"] = o.KeyID
	return token.SignedString(key)
}

// afterParameters passes over the block that "openssl ecparam -genkey" puts first.
func afterParameters(pem string) string {
	_, key, _ := strings.Cut(pem, "-----END EC PARAMETERS-----")
	return cmp.Or(strings.TrimSpace(key), pem)
}

// oauthErrors are those of RFC 6749. Any other text of the server's might quote a secret.
var oauthErrors = []string{"invalid_request", "invalid_client", "invalid_grant", "unauthorized_client", "unsupported_grant_type", "invalid_scope"}

// fetch gets a new token for the FHIR server at base.
func (o *OAuth) fetch(ctx context.Context, client *http.Client, base string) (*oauth2.Token, error) {
	tokenURL := o.TokenURL
	if tokenURL == "" {
		found, err := discoverTokenURL(ctx, client, base)
		if err != nil {
			return nil, fmt.Errorf("the server's SMART configuration: %w; give oauth's token_url", err)
		}
		tokenURL = found
	}
	request, err := o.credentials(tokenURL)
	if err != nil {
		return nil, err
	}
	token, err := request.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
	var refusal *oauth2.RetrieveError
	var network *url.Error
	switch {
	case errors.As(err, &refusal):
		why := fmt.Sprint("HTTP ", refusal.Response.StatusCode)
		if slices.Contains(oauthErrors, refusal.ErrorCode) {
			why += ", " + refusal.ErrorCode
		}
		return nil, fmt.Errorf("no token was given (%s); check oauth's client_id, key or secret, and scopes", why)
	case errors.As(err, &network):
		return nil, fmt.Errorf("no token was given: %w", network.Err)
	case err != nil || len(token.AccessToken) > secret.MaxBytes || !tokenPattern.MatchString(token.AccessToken):
		return nil, errors.New("the token endpoint's answer holds no token; check oauth's token_url")
	}
	return token, nil
}

func discoverTokenURL(ctx context.Context, client *http.Client, base string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(base, "/")+"/.well-known/smart-configuration", nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("Accept", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	var found struct {
		Endpoint string `json:"token_endpoint"`
	}
	switch {
	case response.StatusCode != http.StatusOK:
		return "", fmt.Errorf("HTTP %d", response.StatusCode)
	case json.NewDecoder(io.LimitReader(response.Body, maxResponseBytes)).Decode(&found) != nil || found.Endpoint == "":
		return "", errors.New("it names no token_endpoint")
	case !safeForSecrets(found.Endpoint, request.URL.Scheme == "http"):
		return "", errors.New("its token_endpoint does not begin with https://")
	}
	return found.Endpoint, nil
}

package interop

import (
	"os"

	"plethora/internal/secret"
)

// token returns the bearer token that another program provides, if there is one.
// It is read anew for each request, so that program can renew it. No error quotes it.
func (r *Receiver) token() (string, error) {
	switch {
	case r.TokenEnv != "":
		return secret.Check("token_env: $"+r.TokenEnv, os.Getenv(r.TokenEnv))
	case r.TokenFile != "":
		return secret.Read("token_file", r.TokenFile)
	default:
		return "", nil
	}
}

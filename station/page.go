package station

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
)

//go:embed openapi.yaml web/*.html web/*.css web/*.js web/*.svg
var files embed.FS

// The machine's own table of types may be wrong, and a browser runs no module
// that comes as anything but JavaScript.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".yaml": "application/yaml",
}

// addPage serves the page's files. They hold no data, so they need no log-in.
func addPage(mux *http.ServeMux) {
	names, _ := fs.Glob(files, "web/*")
	for _, name := range names {
		pattern := "GET /" + path.Base(name)
		if name == "web/index.html" {
			pattern = "GET /{$}"
		}
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, name) })
	}
}

func serveOpenAPI(c *call) error {
	serveFile(c.w, c.Request, "openapi.yaml")
	return nil
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	http.ServeFileFS(w, r, files, name)
}

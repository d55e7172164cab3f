// Package docs holds the manual, so that the station can show it without a network.
package docs

import "embed"

// Files are the pages, in Markdown, and their pictures.
//
//go:embed *.md *.png
var Files embed.FS

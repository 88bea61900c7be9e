// Package examples carries the paper's site and scenes inside Earshot's commands, so that they run from any folder.
package examples

import "embed"

// Paper holds the folder paper: the site files and the seven scenes.
//
//go:embed paper/*.yaml
var Paper embed.FS

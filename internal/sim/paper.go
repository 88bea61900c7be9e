package sim

import (
	"github.com/earshot/earshot/examples"
	"github.com/earshot/earshot/pkg/site"
)

// PaperSite returns a fresh copy of the paper's set-up.
func PaperSite() *site.Site { return embedded("site", site.Parse) }

// PaperScene returns one of the paper's scenes by its file's name, such as example1 or example4-2.
func PaperScene(name string) *Scene { return embedded(name, ParseScene) }

// embedded panics on failure, as the files are part of the program and tests read them all.
func embedded[T any](name string, parse func(string, []byte) (T, error)) T {
	path := "paper/" + name + ".yaml"
	data, err := examples.Paper.ReadFile(path)
	if err != nil {
		panic(err)
	}
	parsed, err := parse(path, data)
	if err != nil {
		panic(err)
	}
	return parsed
}

package cli

import (
	"fmt"

	"github.com/earshot/earshot/pkg/site"
)

// MethodFlag is embedded in the commands that detect.
type MethodFlag struct {
	Method string `enum:",paper,refined" default:"" placeholder:"paper|refined" help:"Use this method in place of the site's detect.method."`
}

// LoadSite reads a site file, and applies the flag to it.
func (f MethodFlag) LoadSite(path string) (*site.Site, error) {
	s, err := site.Load(path)
	if err != nil || f.Method == "" {
		return s, err
	}
	s.Detect.Method = site.Method(f.Method)
	if err := s.Validate(); err != nil {
		return nil, fmt.Errorf("%s with --method %s: %w", path, f.Method, err)
	}
	return s, nil
}

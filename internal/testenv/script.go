package testenv

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// Scripts runs the testscript files in dir, with the named commands on PATH and $EXAMPLES set to the folder of examples.
func Scripts(t *testing.T, dir string, commands ...string) {
	t.Helper()
	var bin string
	for _, name := range commands {
		bin = filepath.Dir(Command(t, name))
	}
	testscript.Run(t, testscript.Params{Dir: dir, Setup: func(env *testscript.Env) error {
		env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
		env.Setenv("EXAMPLES", filepath.Join(Root(), "examples"))
		return nil
	}})
}

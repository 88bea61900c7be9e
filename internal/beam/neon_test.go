package beam

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/earshot/earshot/internal/testenv"
)

// TestNEONUnderEmulation runs this package's tests on an emulated arm64 processor.
func TestNEONUnderEmulation(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" || runtime.GOARCH == "arm64" {
		t.Skip("emulation is for long runs on Linux that have no NEON of their own")
	}
	qemu := testenv.Tool(t, "qemu-aarch64", "qemu-aarch64-static")
	cmd := exec.CommandContext(t.Context(), "go", "test", "-count=1", "-v", "-exec", qemu, ".")
	cmd.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0", kernelVariable+"=")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, test := range []string{"TestProjectOnRandomShapes", "TestScanOnRandomShapes", "TestLoopsMatchTheirTwins"} {
		if !strings.Contains(string(output), "--- PASS: "+test+"/neon") {
			t.Errorf("%s did not run on NEON:\n%s", test, output)
		}
	}
}

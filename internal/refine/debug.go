package refine

import (
	"fmt"
	"os"

	"github.com/earshot/earshot/internal/wavefit"
)

var debugging = os.Getenv("REFINE_DEBUG")

func debug(what string, s *search, f *wavefit.Fit, more ...any) {
	if what == "end" && os.Getenv("REFINE_STEPS") != "" {
		fmt.Print(s.steps, " ")
	}
	if debugging == "" {
		return
	}
	fmt.Printf("%4d %-10s sources %d nodes %d cost %.0f share %.5f clutter %.1f %.4v\n", s.steps, what, len(f.Sources), countNodes(f.Sources), s.data.Cost(f), s.data.Cost(f)/s.data.Cost(s.data.Empty()), s.clutter, more)
	if debugging == what {
		for _, src := range f.Sources {
			if src.IsPoint() {
				fmt.Printf("   P %6.3f %.3f\n", src.Nodes[0].Position, src.Nodes[0].Intensity*s.data.Unit)
				continue
			}
			fmt.Println("   curve", src.Closed)
			for _, n := range src.Path(1) {
				fmt.Printf("     C %6.3f %.3f\n", n.Position, n.Intensity*s.data.Unit)
			}
		}
	}
}

package main

import (
	"context"
	"fmt"
	"os"
	"strconv"

	"github.com/earshot/earshot/examples"
)

// job is a site and a scene to simulate.
type job struct {
	// window says that this is the paper's Example 1, and not a stream of claps.
	window bool
	// There are sensors in all, on a sphere, and side³ grid points.
	sensors, side int
	// sounds is the number of windows, or of claps, which come about once a second.
	sounds int
}

func example1(windows int) job { return job{true, 256, 45, windows} }
func stream(seconds int) job   { return job{false, 64, 32, seconds} }

const paperSite = `name: bench
sound_speed: 1
sensors: {sphere: {radius: 5, rings: 16, per_ring: %d}}
region: {min: [-2, -2, -2], max: [2, 2, 2], points: [%d, %[2]d, %[2]d]}
pulse: {gaussian_sine: {omega: 12, sigma: 0.01, t0: 3}}
window: {length: 15}
detect: {exclusion: %d} # in grid steps
`

const streamSite = `name: bench
sound_speed: 343
sensors: {sphere: {radius: 5, rings: 8, per_ring: %d}}
region: {min: [-2, -2, -2], max: [2, 2, 2], points: [%d, %[2]d, %[2]d]}
`

// The claps repeat a little sooner than every 5 s, so that they fall anywhere in a frame and in a stretch.
const streamScene = `rate: 48000
duration: %d
noise: {snr_db: 20}
room: {min: [-7, -6, -5.5], max: [6, 8, 6.5], reflection: 0.6, order: 2}
points:
  - {position: [1.4, 0.7, 0.2], at: [0.61], every: 4.9953}
  - {position: [0.1, 1.4, -1.3], at: [1.53], every: 4.9953}
  - {position: [-1.5, 1.1, 0.9], at: [2.65], every: 4.9953}
  - {position: [-1, -1.6, -0.4], at: [3.57], every: 4.9953}
  - {position: [0.8, -0.7, 1.7], at: [4.49], every: 4.9953}
`

// stem is the start of the name of a file that does not depend on the grid.
func (j job) stem() string {
	if j.window {
		return fmt.Sprintf("example1-%d-sensors-%d-windows", j.sensors, j.sounds)
	}
	return fmt.Sprintf("claps-%d-sensors-%d-seconds", j.sensors, j.sounds)
}

// write saves the job's site and scene, and returns their paths.
func (b *bench) write(j job) (site, scene string, err error) {
	siteText, sceneText := fmt.Appendf(nil, streamSite, j.sensors/8, j.side), fmt.Appendf(nil, streamScene, j.sounds)
	if j.window {
		siteText = fmt.Appendf(nil, paperSite, j.sensors/16, j.side, j.side/20)
		if sceneText, err = examples.Paper.ReadFile("paper/example1.yaml"); err != nil {
			return "", "", err
		}
	}
	site, scene = b.path(fmt.Sprintf("%s-site-%d.yaml", j.stem(), j.side)), b.path(j.stem()+"-scene.yaml")
	if err := os.WriteFile(site, siteText, 0o600); err != nil {
		return "", "", err
	}
	return site, scene, os.WriteFile(scene, sceneText, 0o600)
}

// recorded is a job that has been simulated to a file.
type recorded struct {
	site, file string
	truth      truth
}

// record simulates the job to a file with that extension, unless an earlier measurement has.
func (b *bench) record(ctx context.Context, j job, extension string) (recorded, error) {
	site, scene, err := b.write(j)
	if err != nil {
		return recorded{}, err
	}
	r := recorded{site: site, file: b.path(j.stem() + extension)}
	if _, err := os.Stat(r.file); err != nil {
		if _, _, err := b.run(ctx, "simulator", site, scene, "--out", r.file, "--shots", strconv.Itoa(j.sounds)); err != nil {
			return r, err
		}
	}
	_, r.truth, err = simulate(site, scene, j.sounds, epoch)
	return r, err
}

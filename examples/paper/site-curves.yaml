# The paper's set-up, with its own method asked to fit curves (Step 3'). The refined method needs no such hint.
name: paper
sound_speed: 1
sensors: {sphere: {radius: 5, rings: 16, per_ring: 16}}
region: {min: [-2, -2, -2], max: [2, 2, 2], points: [45, 45, 45]}
pulse: {gaussian_sine: {omega: 12, sigma: 0.01, t0: 3}}
window: {length: 15}
detect: {method: paper, curves: true}

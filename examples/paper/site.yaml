# The set-up of Section 4.2 in Wang, Chen, Yu and Sun (2023). Every scene in this folder uses it.
name: paper
sound_speed: 1
sensors: {sphere: {radius: 5, rings: 16, per_ring: 16}}
region: {min: [-2, -2, -2], max: [2, 2, 2], points: [45, 45, 45]}
pulse: {gaussian_sine: {omega: 12, sigma: 0.01, t0: 3}}
window: {length: 15}

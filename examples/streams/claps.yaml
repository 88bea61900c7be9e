# Three claps from two places, with echoes from the walls.
rate: 48000
duration: 4
noise: {snr_db: 25}
room: {min: [0, 0, 0], max: [8, 6, 3], reflection: 0.7, order: 4}
points:
  - {position: [2.2, 4.1, 1.5], at: [0.8, 3.1]}
  - {position: [6.0, 1.7, 1.1], at: [1.9]}

# A clap a second, heard by sensors that are not what the site says.
rate: 48000
duration: 4
noise: {snr_db: 25, changes: [{at: 2.2, factor: 2}]}
room: {min: [0, 0, 0], max: [8, 6, 3], reflection: 0.6, order: 2}
points:
  - {position: [3.3, 2.4, 1.4], at: [0.7], every: 1}
faults:
  - {sensor: mic1, dead: true}
  - {sensor: mic2, gain: -1, clip: 0.01}
  - {sensor: mic3, gaps: [[1.2, 1.4]]}
  - {sensor: mic4, rate: 44100, phase: 0.3}
  - {sensor: mic5, jitter: 0.0001, drift_ppm: 50}

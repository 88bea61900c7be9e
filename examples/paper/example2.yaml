# Example 2: four points in space.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
points:
  - {position: [-1, 1, -1], intensity: 2}
  - {position: [0.5, 1.1, -1], intensity: 3}
  - {position: [1.2, -1, 0.8], intensity: 2}
  - {position: [0.5, -1, 1.2], intensity: 3}

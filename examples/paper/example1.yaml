# Example 1: five points in a plane.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
points:
  - {position: [1.4, 0.7, 0], intensity: 3}
  - {position: [0.1, 1.4, 0], intensity: 2}
  - {position: [-1.5, 1.1, 0], intensity: 4}
  - {position: [-1, -1, 0], intensity: 3}
  - {position: [1, -0.7, 0], intensity: 4}

# Example 5: a parabola beside a point.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
points:
  - {position: [-1, -1, 0], intensity: 1}
curves:
  - {from: 0.2, to: 1, x: s, y: 1 - 2*x^2, z: 0, intensity: x + 3}

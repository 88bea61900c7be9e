# Example 3: a parabola.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
curves:
  - {from: -0.9, to: 1.4, x: s, y: x^2 - 1, z: 0, intensity: x + 3}

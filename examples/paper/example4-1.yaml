# Example 4, Case 1: both branches of a hyperbola.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
curves:
  - {from: -1.4, to: -0.6, x: s, y: 1/x, z: 0, intensity: x + 3}
  - {from: 0.6, to: 1.4, x: s, y: 1/x, z: 0, intensity: x + 3}

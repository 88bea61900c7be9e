# Example 4, Case 3: two curves in different planes.
rate: 4.266666666666667 # 64 steps in 15 s
noise: {relative: 0.05}
curves:
  - {from: -0.9, to: 1.5, x: s, y: x^2/2 - 1/4, z: 0, intensity: x + 3}
  - {from: 0.1, to: 1.5, x: s, y: 0, z: sqrt(x), intensity: x + 3}

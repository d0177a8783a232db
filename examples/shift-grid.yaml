# What does it cost to reach any phase of the torus? Leads in both angles, every 30 degrees round the whole circle.
name: Every shift on a southern L2 quasi-halo
methods: [torus-energy, min-energy, tracking]

system: {name: earth-moon, mu: 0.01215}
orbit: {family: halo, point: L2, branch: south, jacobi: 3.098}
torus: {omega1: 1.8922}

transfer:
  shift:
    theta1: {start: -2.6179938780, stop: 3.1415926536, num: 12}  # From -150 to 180 degrees.
    theta2: {start: -2.6179938780, stop: 3.1415926536, num: 12}
  duration: 5
  max_accel: 0.5
  winding: nearest  # The default, best, searches other ways round the torus and takes several times longer.

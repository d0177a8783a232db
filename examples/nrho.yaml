# What does it cost a small spacecraft to drop back on a near-rectilinear halo orbit? Ten degrees are about 4.4 hours.
# The orbit makes nine revolutions in two synodic months. The transfer starts at apolune, and takes two of them.
name: Falling behind on the southern 9:2 NRHO
methods: [min-fuel, min-deviation, max-coast]

system: {name: earth-moon}
orbit: {family: halo, point: L2, branch: south, period: 6.5625 days}
spacecraft: {thrust: 100 mN, mass: 180 kg, isp: 1700 s}

transfer:
  shift: {theta1: [-5 deg, -10 deg]}
  duration: 13.125 days

abort: {count: 2}

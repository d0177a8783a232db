# What does it cost a small spacecraft to gain or lose 10 degrees, about 4.4 hours, on a near-rectilinear halo orbit?
# The orbit makes nine revolutions in two synodic months. The transfer starts at apolune, and takes two or three of them.
name: Ten degrees ahead or behind on the southern 9:2 NRHO
methods: [min-energy, min-fuel]

system: {name: earth-moon}
orbit: {family: halo, point: L2, branch: south, period: 6.5625 days}
spacecraft: {thrust: 100 mN, mass: 180 kg, isp: 1700 s}

transfer:
  shift: {theta1: [-10 deg, 10 deg]}
  duration: [13.125 days, 19.6875 days]
  winding: nearest

abort: {times: [3 days, 9 days]}

version: 1
name: Cart works
lanes:
  - {id: ring, points: [[0, 0], [12, 0], [12, 9], [0, 9], [0, 0]], radius: 1.5}
  - {id: cut, points: [[6, 0], [6, 9]], two_way: true, max_speed: 0.8}
stations:
  frames: {at: [3, -2], roles: [pickup]}
  wheels: {at: [9, -2], roles: [pickup]}
  bench: {at: [14, 4.5]}
  dock: {at: [9, 11], roles: [dropoff]}
  bay: {at: [3, 11], count: 2, step: [1.5, 0], roles: [rest]}
  plug: {at: [-2, 4.5], roles: [charger]}
walls:
  - {box: [2, 2, 4, 7]}
areas:
  middle: {box: [5, 3, 7, 6], exclusive: true}

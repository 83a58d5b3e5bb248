# A short way from west to east, and a long one round the north.
version: 1
name: Yard
fleet:
  - {type: carrier, count: 1}
layout:
  lanes:
    - {id: short, points: [[0, 0], [12, 0]], spacing: 2, two_way: true}
    - {id: detour, points: [[0, 0], [0, 10], [12, 10], [12, 0]], spacing: 2, two_way: true}
  stations:
    west: {at: [-2, 0]}
    east: {at: [14, 0]}
    "<img src=x onerror=alert(1)>": {at: [2, -2]}
    rest: {at: [-2, 2], count: 2, step: [0, 2], roles: [rest]}
    charger: {at: [14, 2], roles: [charger]}

version: 1
name: Cart works
layout: floor.yaml
vehicle_types:
  tug: {extends: carrier, max_speed: 1.0}
profiles:
  acme: {extends: vda-5050-lib, horizon: false}
fleet:
  - {type: tug, count: 2, version: "3.0"}
  - {id: guest, manufacturer: acme, serial_number: T-17, profile: acme}
dispatch: lsap
traffic: {policy: time-window, reservation: triangle}
demand: production
production:
  part_types:
    frame: {}
    wheel: {}
    cart: {inputs: {frame: 1, wheel: 1}, assembly_s: 10}
  spawn_points:
    - {station: frames, part_type: frame}
    - {station: wheels, part_type: wheel}
  workstations:
    - {station: bench, makes: cart}
  despawn_points:
    - {station: dock, part_type: cart}

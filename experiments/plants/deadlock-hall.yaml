# The warehouse of Rathi, "A novel deadlock control algorithm for a heterogeneous fleet of
# autonomous transport vehicles", rebuilt from its text.
#
# From the text: 45 x 25 cells of 1 m, joined both ways; three inventories of ten points; six
# pickups and six drop-offs; three charging and three rest stations; vehicles of one cell and of
# two; 1 m/s, full batteries and no waiting at stations; random missions without pause.
#
# Assumed: where everything lies; four places to each charging and rest station; every place is a
# bay of one cell; the blocked cells stand for both the racks and the clearance round them; any
# pickup or inventory point sends to any drop-off or inventory point; vehicles start, stop and turn
# at once; the cleaner is as quick as the others, and cleans the floor between the inventories and
# the rest stations. It stays idle until it is given the mission {"clean": "cleaning"}.
#
# The paper's fleets are 7 to 19 carriers; 10 or more carriers with 2 to 5 forklifts; and those with
# one cleaner.
version: 1
name: Deadlock hall

vehicle_types:
  carrier: &paper
    max_speed: 1
    acceleration: null
    deceleration: null
    turn_speed: null
    handling_s: 0
    message_delay_s: 0
    battery: null
  forklift: {<<: *paper, length: 1.8, width: 0.8}
  cleaner: {<<: *paper, length: 0.7, width: 0.7, disc: false, capabilities: [clean]}

fleet:
  - {type: carrier, count: 10}
  - {type: forklift, count: 3}
  - {type: cleaner, count: 1}

traffic: reroute
demand: transports

layout:
  # p: pickup, d: drop-off, E: inventory point, c: charger, r: rest place
  grid: |
    @@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@
    @@@@@@@@@c@c@c@c@@@c@c@c@c@@@c@c@c@c@@@@@@@@@
    @@.........................................@@
    @@.........................................@@
    @p.........................................d@
    @@.........................................@@
    @@.........................................@@
    @p........@@@@@.....@@@@@.....@@@@@........d@
    @@........E@@@E.....E@@@E.....E@@@E........@@
    @@........@@@@@.....@@@@@.....@@@@@........@@
    @p........E@@@E.....E@@@E.....E@@@E........d@
    @@........@@@@@.....@@@@@.....@@@@@........@@
    @@........E@@@E.....E@@@E.....E@@@E........@@
    @@........@@@@@.....@@@@@.....@@@@@........@@
    @p........E@@@E.....E@@@E.....E@@@E........d@
    @@........@@@@@.....@@@@@.....@@@@@........@@
    @@........E@@@E.....E@@@E.....E@@@E........@@
    @p........@@@@@.....@@@@@.....@@@@@........d@
    @@.........................................@@
    @@.........................................@@
    @p.........................................d@
    @@.........................................@@
    @@.........................................@@
    @@@@@@@@@r@r@r@r@@@r@r@r@r@@@r@r@r@r@@@@@@@@@
    @@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@
  areas:
    cleaning: {box: [6.5, 2.5, 37.5, 6.5]}

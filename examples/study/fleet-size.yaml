# fleettwin study fleet-size.yaml
title: How many vehicles does the workshop need?

base:
  plant: workshop.yaml
  warm_up_s: 60
  duration_s: 600

factors:
  vehicles: [2, 4, 6]
  dispatch:
    oldest-first: {dispatch.policy: fcfs}
    default: {}

seeds: 10
sizes:
  quick: {seeds: 2, base: {warm_up_s: 20, duration_s: 60}}

figures: [missions_per_hour, empty_distance_per_mission_m]
compare: dispatch

claims:
  - text: Throughput of the default against oldest-first
    figure: missions_per_hour
    of: {dispatch: default}
    against: {dispatch: oldest-first}

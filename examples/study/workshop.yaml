name: Workshop
demand: transports
layout:
  grid: |
    @E@@E@@E@@E@
    ............
    .@@@@..@@@@.
    ............
    @r@r@rr@r@r@

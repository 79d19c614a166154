# C2 at equal speed, as an overlay on claims.yaml. It keeps that run's searches and replays, and
# replaces its futures and its table.
#
# This plan was fixed before the run. The one test on each substrate is the same sign test over the
# same 30 groups, and has the same power.

preset: confirmation-equal_speed
description: the default preset's sizes, with 30 groups, and with states paired by their speed

substrates:
  flow_lenia: &paired
    c2: {selection: {equal_speed: true}}
    c5: null
  particle_life: *paired
